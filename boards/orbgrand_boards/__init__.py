"""Platforms, board top levels, the toolchain and the host driver."""

from ._custom_board import CustomBoard

__all__ = ["CustomBoard"]
