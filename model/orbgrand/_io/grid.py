"""A stored two-dimensional array, of which a block can be read without loading the rest."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

Read = Callable[[tuple[slice, ...]], np.ndarray]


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


def plane(shape: Sequence[int]) -> tuple[int, int]:
    """Return the shape in two dimensions: a vector is one row, and a stack has all of its rows."""
    sizes = (1, *(shape if len(shape) <= 2 else [1, *(size for size in shape if size != 1)]))
    return math.prod(map(int, sizes[:-1])), int(sizes[-1])


def sliced_grid(shape: Sequence[int], dtype: np.dtype, read: Read) -> Grid:
    """Wrap an array of any dimensions, of which `read` takes a slice along each.

    The rows come in NumPy's order, however the array is stored.
    """
    height, width = plane(shape)
    across = max(axis for axis, size in enumerate(shape) if size == width)

    def rows_of(index: tuple[slice, ...], rows: range, columns: slice) -> Iterator[np.ndarray]:
        """Read `rows` of what lies under `index`, in as few boxes as cover them exactly."""
        if len(index) == across:
            yield read((*index, columns, *[slice(None)] * (len(shape) - across - 1)))
            return
        step, start = math.prod(shape[len(index) + 1 : across]), rows.start
        while start < rows.stop:
            place, within = divmod(start, step)
            if whole := 0 if within else (rows.stop - start) // step:
                box = [slice(None)] * len(shape)
                box[: len(index) + 1] = *index, slice(place, place + whole)
                box[across] = columns
                yield read(tuple(box))
                start += whole * step
            else:
                part = range(within, min(step, rows.stop - place * step))
                yield from rows_of((*index, slice(place, place + 1)), part, columns)
                start += len(part)

    def block(row_slice: slice, columns: slice) -> np.ndarray:
        rows, count = range(height)[row_slice], len(range(width)[columns])
        return np.concatenate([box.reshape(-1, count) for box in rows_of((), rows, columns)])

    return Grid((height, width), dtype, block)


def mapped_grid(stream: IO[bytes], offset: int, shape: Sequence[int], dtype: np.dtype) -> Grid:
    """Wrap values stored column after column, in any dimensions."""
    if sum(size > 1 for size in shape) <= 2:
        return file_grid(stream, offset, plane(shape)[::-1], dtype).transposed()

    def read(index: tuple[slice, ...]) -> np.ndarray:
        # Mapped anew for each read, so that no page stays resident.
        stream.flush()
        return np.array(np.memmap(stream, dtype, "r", offset, tuple(shape), "F")[index])

    return sliced_grid(shape, dtype, read)
