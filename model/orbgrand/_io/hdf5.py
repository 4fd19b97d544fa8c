"""Arrays in HDF5 files: plain datasets, MATLAB's -v7.3 and Octave's -hdf5."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.limits import MAX_LOADED_VALUES
from .grid import Grid, sliced_grid
from .source import Source
from .variable import Variable, loaded_grid, require_loadable

MATLAB_OTHERS = ("char", "cell", "struct", "object", "function", "opaque")

_MOST_COMPRESSION = 1100  # deflate stays below this


def hdf5_variables(source: Source) -> Iterator[Variable]:
    """List the numeric arrays at the top of the file."""
    import h5py

    for name, node in source.resources.enter_context(h5py.File(source.stream, "r")).items():
        matlab_class = node.attrs.get("MATLAB_class", b"")
        if isinstance(matlab_class, bytes):
            matlab_class = matlab_class.decode()
        if matlab_class in MATLAB_OTHERS or "MATLAB_empty" in node.attrs:
            continue
        if "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            yield _sparse(source, name, shape, node, ("data", "ir", "jc"))
        elif "OCTAVE_NEW_FORMAT" in node.attrs:
            yield from _octave(source, name, node)
        elif isinstance(node, h5py.Dataset) and node.ndim:
            yield _dense(source, name, node, column_major=bool(matlab_class))


def _octave(source: Source, name: str, group: Any) -> Iterator[Variable]:
    """Octave keeps a variable as a group of its type and its value."""
    kind, value = _scalar(group["type"]).decode(), group["value"]
    if not kind.endswith("matrix") or "OCTAVE_EMPTY_MATRIX" in value.attrs:
        return
    if kind.startswith("sparse"):
        shape = int(_scalar(value["nr"])), int(_scalar(value["nc"]))
        yield _sparse(source, name, shape, value, ("data", "ridx", "cidx"))
    elif getattr(value, "ndim", 0):
        yield _dense(source, name, value, column_major=True)


def _scalar(dataset: Any) -> Any:
    if dataset.shape != () or dataset.dtype.itemsize > 256:
        raise ValueError(f"{dataset.name} should be one short value")
    return dataset[()]


def _dense(source: Source, name: str, dataset: Any, column_major: bool) -> Variable:
    shape = dataset.shape[::-1] if column_major else dataset.shape

    def read(index: tuple[slice, ...]) -> np.ndarray:
        return _numbers(dataset[index[::-1]].T if column_major else dataset[index])

    def open_grid() -> Grid:
        _require_stored(source, dataset)
        return sliced_grid(shape, _numbers(np.empty(0, dataset.dtype)).dtype, read)

    return Variable(name, shape, open_grid)


def _sparse(
    source: Source, name: str, shape: tuple[int, int], group: Any, parts: tuple[str, str, str]
) -> Variable:
    from scipy.sparse import csc_array

    def load() -> Grid:
        require_loadable(source, shape)
        for part in parts:
            require_loadable(source, group[part].shape)
            _require_stored(source, group[part])
        data, rows, starts = (_numbers(group[part][()]).ravel() for part in parts)
        return loaded_grid(csc_array((data, rows, starts), shape))

    return Variable(name, shape, load)


def _numbers(array: np.ndarray) -> np.ndarray:
    """MATLAB and Octave store a complex number as a record."""
    if array.dtype.names == ("real", "imag"):
        values = array["real"].astype(np.complex128)
        values.imag = array["imag"]
        return values
    return array


def _require_stored(source: Source, dataset: Any) -> None:
    """Refuse what would take far more time or memory than the file's size suggests."""
    if dataset.chunks and math.prod(dataset.chunks) > MAX_LOADED_VALUES:
        raise source.error(
            f"a chunk of {math.prod(dataset.chunks):,} values is above the limit of "
            f"{MAX_LOADED_VALUES:,}; save it in smaller chunks, or as .npy"
        )
    if dataset.size * dataset.dtype.itemsize > _MOST_COMPRESSION * source.size:
        raise source.error(
            f"the header promises shape {dataset.shape}, far more than the file's "
            f"{source.size:,} bytes can hold; save it again"
        )
