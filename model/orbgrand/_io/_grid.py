"""A stored two-dimensional array, of which a block can be read without loading the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

import numpy as np


@dataclass(frozen=True)
class Grid:
    """`block(rows, columns)` reads the values under two slices."""

    shape: tuple[int, int]
    dtype: np.dtype
    block: Callable[[slice, slice], np.ndarray]

    def transposed(self) -> "Grid":
        """Return the same values with rows and columns exchanged."""
        return Grid(self.shape[::-1], self.dtype, lambda rows, cols: self.block(cols, rows).T)


def array_grid(array: np.ndarray) -> Grid:
    """Wrap a two-dimensional array that is already in memory."""
    return Grid((array.shape[0], array.shape[1]), array.dtype, lambda rows, cols: array[rows, cols])


def file_grid(stream: IO[bytes], offset: int, shape: tuple[int, int], dtype: np.dtype) -> Grid:
    """Wrap values stored row after row. Unlike a memory map, this keeps no page resident."""
    height, width = shape

    def run(first: int, count: int) -> np.ndarray:
        stream.seek(offset + first * dtype.itemsize)
        return np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)

    def block(row_slice: slice, column_slice: slice) -> np.ndarray:
        rows, columns = range(height)[row_slice], range(width)[column_slice]
        if len(columns) == width:
            return run(rows.start * width, len(rows) * width).reshape(len(rows), width)
        return np.stack([run(row * width + columns.start, len(columns)) for row in rows])

    return Grid(shape, dtype, block)
