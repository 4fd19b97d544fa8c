"""A binary linear block code: its matrices, its encoder and its message recovery."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import _gf2
from ._errors import InputError
from ._limits import MAX_CHECKS, MAX_N
from ._types import Bits, Words


class Code:
    """A binary linear (n, k) code. Make one with `make_code` or one of the `from_` methods.

    `h` has n - k independent rows and `g` has k. `encode` and `message` are inverses under `g`.
    """

    def __init__(self, h: Bits, g: Bits, name: str) -> None:
        self.h, self.g, self.name = h, g, name
        self.k: int = g.shape[0]
        self.n: int = g.shape[1]
        check_size(self.n, self.k, name)
        h.setflags(write=False)
        g.setflags(write=False)

    @classmethod
    def from_parity_check(cls, h: ArrayLike, name: str = "custom code") -> "Code":
        """Make the code whose checks are the rows of `h`. Redundant rows are dropped.

        The message stands in the earliest positions that can carry one, unless `h` is [I | P]
        and not also [P | I]: then it stands last, as MATLAB and the textbooks put it.
        """
        rows = _binary_matrix(h, name)
        rows = rows[_gf2.row_reduce(rows.T)[1]]
        checks, n = rows.shape
        check_size(n, n - checks, name)
        identity = np.eye(checks)
        ends = [np.array_equal(end, identity) for end in (rows[:, :checks], rows[:, -checks:])]
        solved = range(checks) if ends == [True, False] else range(n - 1, -1, -1)
        return cls(rows, _gf2.null_space(rows, solved), name)

    @classmethod
    def from_generator(cls, g: ArrayLike, name: str = "custom code") -> "Code":
        """Make the code that encodes a message `u` as `u @ g`."""
        rows = _binary_matrix(g, name)
        rank = len(_gf2.row_reduce(rows)[1])
        if rank < len(rows):
            raise InputError(
                f"{name}: the generator has {len(rows)} rows but rank {rank}, so a message cannot "
                "be recovered; remove the dependent rows"
            )
        # H has its identity off the message, so that a code read back from H keeps it in place.
        return cls(_gf2.null_space(rows, _copied_positions(rows) or ()), rows, name)

    @cached_property
    def is_even(self) -> bool:
        """Whether every codeword has even weight."""
        return not (self.g.sum(axis=1) % 2).any()

    @cached_property
    def message_positions(self) -> tuple[int, ...] | None:
        """Where each message bit stands in its codeword, or None if the code is not systematic."""
        return _copied_positions(self.g)

    def encode(self, message: ArrayLike) -> Bits:
        """Turn messages (..., k) into codewords (..., n)."""
        return _gf2.multiply(self._words(message, self.k, "a message"), self.g)

    def message(self, codeword: ArrayLike) -> Bits:
        """Recover messages (..., k) from codewords (..., n)."""
        positions, inverse = self._recovery
        bits = self._words(codeword, self.n, "a codeword")[..., positions]
        return bits if inverse is None else _gf2.multiply(bits, inverse)

    def __repr__(self) -> str:
        return f"<Code {self.name}: n={self.n}, k={self.k}>"

    @cached_property
    def _recovery(self) -> tuple[list[int], Bits | None]:
        """An information set, and the inverse of `g` on it unless that is the identity."""
        # Any information set serves a codeword, but in an abandoned frame's hard decision only
        # the systematic bits keep one error from spreading over the message.
        if self.message_positions is not None:
            return list(self.message_positions), None
        reduced, positions = _gf2.row_reduce(np.hstack([self.g, np.eye(self.k, dtype=np.uint8)]))
        return positions, reduced[:, self.n :]

    def _words(self, words: ArrayLike, length: int, what: str) -> Bits:
        array = np.asarray(words)
        if array.shape[-1:] != (length,):
            raise InputError(f"{what} of {self.name} has {length} bits, not shape {array.shape}")
        return _binary(array, what)


def packed_columns(code: Code) -> Words:
    """Return each column of H as an integer, row 0 in bit 0."""
    rows = np.arange(len(code.h), dtype=np.uint64)[:, None]
    columns: Words = np.bitwise_or.reduce(code.h.astype(np.uint64) << rows, axis=0)
    return columns


def check_size(n: int, k: int, name: str) -> None:
    """Refuse dimensions that no engine decodes."""
    if n > MAX_N:
        raise InputError(f"{name}: n = {n:,} is above the limit of {MAX_N:,}; use a shorter code")
    if not 0 < k < n:
        raise InputError(f"{name}: n = {n} and k = {k}, but a code needs 0 < k < n")
    if n - k > MAX_CHECKS:
        raise InputError(
            f"{name}: n - k = {n - k} is above the limit of {MAX_CHECKS}; use a higher-rate code"
        )


def _copied_positions(g: Bits) -> tuple[int, ...] | None:
    """Return, for each row of `g`, a column that is 1 in that row alone."""
    k, n = g.shape
    for first in (0, n - k):
        if np.array_equal(g[:, first : first + k], np.eye(k)):
            return tuple(range(first, first + k))
    copies = (g == 1) & (g.sum(axis=0) == 1)
    return tuple(copies.argmax(axis=1).tolist()) if copies.any(axis=1).all() else None


def _binary(array: np.ndarray, what: str) -> Bits:
    if array.dtype.kind not in "biuf" or not ((array == 0) | (array == 1)).all():
        raise InputError(f"{what} must hold only 0 and 1")
    return array.astype(np.uint8)


def _binary_matrix(matrix: ArrayLike, name: str) -> Bits:
    try:
        array = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    except ValueError:
        raise InputError(f"{name}: the matrix's rows differ in length; give each n bits") from None
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{name}: a matrix needs rows and columns, not shape {array.shape}")
    if array.shape[1] > MAX_N:
        check_size(array.shape[1], 1, name)
    return _binary(array, f"{name}: the matrix")
