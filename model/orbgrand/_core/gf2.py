"""Linear algebra over GF(2)."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .types import Bits, Limb


def pack(rows: Bits, limb: type[Limb]) -> NDArray[Limb]:
    """Return each row as integers, its first bit in bit 0 of the first."""
    size = np.dtype(limb).itemsize
    packed = np.zeros((len(rows), -(-rows.shape[1] // (8 * size)) * size), np.uint8)
    packed[:, : -(-rows.shape[1] // 8)] = np.packbits(rows, 1, "little")
    return packed.view(limb)


def unpack(packed: np.ndarray, width: int) -> Bits:
    """Undo `pack`."""
    return np.unpackbits(packed.view(np.uint8), 1, width, "little")


def row_reduce(matrix: Bits) -> tuple[Bits, list[int]]:
    """Return the non-zero rows of the reduced row echelon form, and their pivot columns."""
    rows = pack(matrix, np.uint64)
    pivots: list[int] = []
    for column in range(matrix.shape[1]):
        if (top := len(pivots)) == len(rows):
            break
        others = rows[:, column // 64] & np.uint64(1 << column % 64) != 0
        pivot = top + others[top:].argmax()
        if others[pivot]:
            others[pivot] = False
            rows[others] ^= rows[pivot]
            rows[[top, pivot]] = rows[[pivot, top]]
            pivots.append(column)
    return unpack(rows[: len(pivots)], matrix.shape[1]), pivots


def null_space(matrix: Bits, solved: Iterable[int] = ()) -> Bits:
    """Return a basis of the null space that holds an identity in the columns left free.

    The equations are solved for the columns of `solved` first, then for the earliest others.
    """
    n = matrix.shape[1]
    order = np.array(list(dict.fromkeys([*solved, *range(n)])))
    rows, places = row_reduce(np.ascontiguousarray(matrix[:, order]))
    pivots = order[places]
    free = np.setdiff1d(np.arange(n), pivots)
    basis = np.zeros((free.size, n), np.uint8)
    basis[np.arange(free.size), free] = 1
    basis[:, pivots] = rows[:, np.argsort(order)[free]].T
    return basis


def multiply(left: Bits, right: Bits) -> Bits:
    """Return the matrix product. Floats make it a BLAS call, and are exact at these sizes."""
    product = left.astype(np.float32) @ right.astype(np.float32)
    return (product.astype(np.int32) & 1).astype(np.uint8)
