"""Linear algebra over GF(2)."""

import numpy as np

from ._types import Bits


def row_reduce(matrix: Bits) -> tuple[Bits, list[int]]:
    """Return the non-zero rows of the reduced row echelon form, and their pivot columns."""
    rows = matrix.copy()
    pivots: list[int] = []
    for column in range(rows.shape[1]):
        top = len(pivots)
        below = np.flatnonzero(rows[top:, column])
        if below.size == 0:
            continue
        rows[[top, top + below[0]]] = rows[[top + below[0], top]]
        others = rows[:, column] == 1
        others[top] = False
        rows[others] ^= rows[top]
        pivots.append(column)
    return rows[: len(pivots)], pivots


def null_space(matrix: Bits) -> Bits:
    """Return a basis of the null space that holds an identity in the earliest columns it can."""
    n = matrix.shape[1]
    rows, pivots = row_reduce(matrix[:, ::-1])
    free = np.setdiff1d(np.arange(n), pivots)
    basis = np.zeros((free.size, n), np.uint8)
    basis[np.arange(free.size), free] = 1
    basis[:, pivots] = rows[:, free].T
    return np.ascontiguousarray(basis[::-1, ::-1])


def multiply(left: Bits, right: Bits) -> Bits:
    """Return the matrix product. Floats make it a BLAS call, and are exact at these sizes."""
    product = left.astype(np.float32) @ right.astype(np.float32)
    return (product.astype(np.int32) & 1).astype(np.uint8)
