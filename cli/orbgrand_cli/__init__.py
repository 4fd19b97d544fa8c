"""The `orbgrand` command. `main` is its only public name."""

from ._main import main

__all__ = ["main"]
