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

        The message stands in the earliest positions that can carry one.
        """
        rows = _binary_matrix(h, name)
        _, independent = _gf2.row_reduce(rows.T)
        return cls(rows[independent], _gf2.null_space(rows), name)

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
        return cls(_gf2.null_space(rows), rows, name)

    @cached_property
    def is_even(self) -> bool:
        """Whether every codeword has even weight."""
        return not (self.g.sum(axis=1) % 2).any()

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
        identity = np.eye(self.k, dtype=np.uint8)
        reduced, positions = _gf2.row_reduce(np.hstack([self.g, identity]))
        inverse = reduced[:, self.n :]
        return positions, None if np.array_equal(inverse, identity) else inverse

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


def _binary(array: np.ndarray, what: str) -> Bits:
    if array.dtype.kind not in "biuf" or not ((array == 0) | (array == 1)).all():
        raise InputError(f"{what} must hold only 0 and 1")
    return array.astype(np.uint8)


def _binary_matrix(matrix: ArrayLike, name: str) -> Bits:
    array = np.asarray(matrix)
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{name}: a matrix needs rows and columns, not shape {array.shape}")
    if array.shape[1] > MAX_N:
        check_size(array.shape[1], 1, name)
    return _binary(array, f"{name}: the matrix")
