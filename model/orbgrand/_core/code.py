"""A binary linear block code: its matrices, its encoder and its message recovery."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import gf2
from .errors import InputError
from .limits import MAX_CHECKS, MAX_N, WORD_CHECKS
from .types import Bits, Limb, Words


@dataclass(frozen=True, kw_only=True)
class Framing:
    """What a protocol adds to a linear code."""

    offset: Bits | None = None  # XORed onto every frame
    fillers: int = 0  # the last positions, which are always 0 and which no decoder looks at
    lowest_bit_first: bool = False  # how the protocol makes bytes of a frame
    mask_rows: Bits | None = None  # what each check bit adds, if it is not sent as it is


class Code:
    """A binary linear (n, k) code, or a coset of one, as a CRC with an initial value is.

    Make one with `make_code` or one of the `from_` methods. `h` has n - k independent rows and `g`
    has k. The message u is sent as `u @ g ^ offset`; `encode` and `message` are inverses.
    """

    def __init__(self, h: Bits, g: Bits, name: str, _framing: Framing | None = None) -> None:
        self.h, self.g, self.name = h, g, name
        self.k: int = g.shape[0]
        self.n: int = g.shape[1]
        check_size(self.n, self.k, name)
        self._framing = _framing or Framing()
        offset = self._framing.offset
        self.offset: Bits = np.zeros(self.n, np.uint8) if offset is None else offset
        for array in (h, g, self.offset):
            array.setflags(write=False)

    @classmethod
    def from_parity_check(cls, h: ArrayLike, name: str = "custom code") -> "Code":
        """Make the code whose checks are the rows of `h`. Redundant rows are dropped.

        The message stands in the earliest positions that can carry one, unless `h` is [I | P]
        and not also [P | I]: then it stands last, as MATLAB and the textbooks put it.
        """
        rows = _binary_matrix(h, name)
        rows = rows[gf2.row_reduce(rows.T)[1]]
        checks, n = rows.shape
        check_size(n, n - checks, name)
        identity = np.eye(checks)
        ends = [np.array_equal(end, identity) for end in (rows[:, :checks], rows[:, -checks:])]
        solved = range(checks) if ends == [True, False] else range(n - 1, -1, -1)
        return cls(rows, gf2.null_space(rows, solved), name)

    @classmethod
    def from_generator(cls, g: ArrayLike, name: str = "custom code") -> "Code":
        """Make the code that encodes a message `u` as `u @ g`."""
        rows = _binary_matrix(g, name)
        rank = len(gf2.row_reduce(rows)[1])
        if rank < len(rows):
            raise InputError(
                f"{name}: the generator has {len(rows)} rows but rank {rank}, so a message cannot "
                "be recovered; remove the dependent rows"
            )
        # H has its identity off the message, so that a code read back from H keeps it in place.
        return cls(gf2.null_space(rows, _copied_positions(rows) or ()), rows, name)

    @property
    def linear(self) -> "Code":
        """The code that a decoder searches: this one without its offset and filler bits."""
        return self._unframed or self

    @cached_property
    def is_even(self) -> bool:
        """Whether every word of the linear code has even weight."""
        return not (self.g.sum(axis=1) % 2).any()

    @cached_property
    def message_positions(self) -> tuple[int, ...] | None:
        """Where each message bit stands in its codeword, or None if the code is not systematic."""
        return _copied_positions(self.g)

    def encode(self, message: ArrayLike) -> Bits:
        """Turn messages (..., k) into codewords (..., n)."""
        return gf2.multiply(self._words(message, self.k, "a message"), self.g) ^ self.offset

    def message(self, codeword: ArrayLike) -> Bits:
        """Recover messages (..., k) from codewords (..., n)."""
        positions, inverse = self._recovery
        bits = self._words(codeword, self.n, "a codeword")[..., positions] ^ self.offset[positions]
        return bits if inverse is None else gf2.multiply(bits, inverse)

    def __repr__(self) -> str:
        return f"<Code {self.name}: n={self.n}, k={self.k}>"

    @cached_property
    def _unframed(self) -> "Code | None":
        n = self.n - self._framing.fillers
        if n == self.n and not self.offset.any():
            return None
        return Code(self.h[: n - self.k, :n].copy(), self.g[:, :n].copy(), self.name)

    @cached_property
    def _recovery(self) -> tuple[list[int] | slice, Bits | None]:
        """An information set, and the inverse of `g` on it unless that is the identity."""
        # Any information set serves a codeword, but in an abandoned frame's hard decision only
        # the systematic bits keep one error from spreading over the message.
        if self.message_positions == tuple(range(self.k)):
            return slice(self.k), None  # several times faster to take than a list
        if self.message_positions is not None:
            return list(self.message_positions), None
        reduced, positions = gf2.row_reduce(np.hstack([self.g, np.eye(self.k, dtype=np.uint8)]))
        return positions, reduced[:, self.n :]

    def _words(self, words: ArrayLike, length: int, what: str) -> Bits:
        array = np.asarray(words)
        if array.shape[-1:] != (length,):
            raise InputError(f"{what} of {self.name} has {length} bits, not shape {array.shape}")
        return _binary(array, what)


def linear_checks(code: Code) -> Bits:
    """Return H, if that is all that a decoder needs of the code."""
    check_size(code.n, code.k, code.name)  # a product code can be larger
    # Every decoder starts here, so none can search the wrong coset unawares.
    if code.offset.any():
        raise InputError(
            f"{code.name} adds an offset to each frame, which H cannot hold; use `code.linear`, "
            "and negate the LLRs where `code.offset` is 1"
        )
    return code.h


@lru_cache(maxsize=16)
def column_limbs(code: Code, limb: type[Limb]) -> NDArray[Limb]:
    """Return limbs x n: each column of H in as many integers as it needs, row 0 in bit 0."""
    return np.ascontiguousarray(gf2.pack(linear_checks(code).T, limb).T)


def packed_columns(code: Code) -> Words:
    """Return each column of H as one integer, for whatever holds a syndrome in a machine word."""
    limbs = column_limbs(code, np.uint64)
    if len(limbs) > 1:
        raise InputError(
            f"{code.name}: n - k = {code.n - code.k} is above this decoder's {WORD_CHECKS}; use gcd"
        )
    columns: Words = limbs[0].copy()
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
        if (block := g[:, first : first + k]).diagonal().all() and np.count_nonzero(block) == k:
            return tuple(range(first, first + k))
    copies = (g == 1) & (g.sum(axis=0) == 1)
    return tuple(copies.argmax(axis=1).tolist()) if copies.any(axis=1).all() else None


def _binary(array: np.ndarray, what: str) -> Bits:
    if array.dtype == np.uint8 and array.max(initial=0) <= 1:
        return array.copy()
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
