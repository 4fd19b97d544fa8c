"""The product of a code with itself."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import gf2
from .code import Code, Framing
from .errors import InputError
from .limits import MAX_COMPONENT_N, WORD_CHECKS
from .types import Bits


class ProductCode(Code):
    """Square blocks whose every row and column is a word of `component`.

    A frame is the block, row by row, and a message is the square block that it carries. No decoder
    needs `h` and `g`, which are large, so they are made only when asked for.
    """

    def __init__(self, component: Code) -> None:
        self.component, self.name = component, f"product:{component.name}"
        if isinstance(component, ProductCode):
            raise InputError(f"{self.name}: a product has two dimensions; write product: once")
        if component.linear is not component:
            raise InputError(
                f"{self.name}: rows and columns cannot both have an initial value, final XOR or "
                "filler bits; use a component without them"
            )
        if component.n > MAX_COMPONENT_N:
            raise InputError(
                f"{self.name}: a side of {component.n:,} is above the limit of {MAX_COMPONENT_N}; "
                "use a shorter component"
            )
        if (checks := component.n - component.k) > WORD_CHECKS:
            raise InputError(
                f"{self.name}: a component's n - k of {checks} is above the limit of "
                f"{WORD_CHECKS}; use one of higher rate"
            )
        self.n, self.k = component.n**2, component.k**2
        self._framing, self.offset = Framing(), np.zeros(self.n, np.uint8)
        self.offset.setflags(write=False)

    @cached_property
    def g(self) -> Bits:  # type: ignore[override]
        return _read_only(np.kron(self.component.g, self.component.g))

    @cached_property
    def h(self) -> Bits:  # type: ignore[override]
        """The checks of the rows of an information set, then those of every column."""
        h, identity = self.component.h, np.eye(self.component.n, dtype=np.uint8)
        rows = identity[gf2.row_reduce(self.component.g)[1]]
        return _read_only(np.vstack([np.kron(rows, h), np.kron(h, identity)]))

    @cached_property
    def is_even(self) -> bool:
        return self.component.is_even

    @cached_property
    def message_positions(self) -> tuple[int, ...] | None:
        if (places := self.component.message_positions) is None:
            return None
        return tuple(row * self.component.n + column for row in places for column in places)

    def encode(self, message: ArrayLike) -> Bits:
        code = self.component
        block = _squares(self._words(message, self.k, "a message"), code.k)
        return _frames(code.encode(code.encode(block).mT).mT)

    def message(self, codeword: ArrayLike) -> Bits:
        code = self.component
        block = _squares(self._words(codeword, self.n, "a codeword"), code.n)
        return _frames(code.message(code.message(block).mT).mT)


def searched_code(code: Code) -> Code:
    """Return the code that a decoder searches for `code`, and that a core must hold."""
    return code.component if isinstance(code, ProductCode) else code.linear


def _squares(frames: Bits, side: int) -> Bits:
    return frames.reshape(*frames.shape[:-1], side, side)


def _frames(squares: Bits) -> Bits:
    return squares.reshape(*squares.shape[:-2], squares.shape[-1] ** 2)


def _read_only(matrix: np.ndarray) -> Bits:
    matrix.setflags(write=False)
    return matrix
