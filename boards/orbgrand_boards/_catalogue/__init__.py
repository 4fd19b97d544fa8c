"""The boards. A module `_<name>` here that defines `BOARD` is all that a new one needs."""

import pkgutil
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # --help lists the boards, and must not wait for Amaranth
    from .._toolchain.board import Board


def board_names() -> list[str]:
    """Return the name of every board, without importing any."""
    return sorted(module.name.removeprefix("_") for module in pkgutil.iter_modules(__path__))


def find_board(name: str) -> "Board":
    """Return a board of the catalogue."""
    from orbgrand import InputError

    if name not in board_names():
        raise InputError(f"unknown board {name!r}; use one of {', '.join(board_names())}")
    board: Board = import_module(f"._{name}", __package__).BOARD
    return replace(board, name=name)
