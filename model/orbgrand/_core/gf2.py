"""Linear algebra over GF(2)."""

from collections.abc import Iterable

import numpy as np

from .types import Bits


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
