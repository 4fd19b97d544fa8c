"""The boards. A module `_<name>` here that defines `BOARD` is all that a new one needs."""

import pkgutil


def board_names() -> list[str]:
    """Return the name of every board, without importing any."""
    return sorted(module.name.removeprefix("_") for module in pkgutil.iter_modules(__path__))
