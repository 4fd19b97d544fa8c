"""Arrays in .npy, .npz, MAT and HDF5 files. A header is checked before any data is read."""

import errno
import math
import shutil
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .._errors import InputError
from .._limits import MAX_LOADED_VALUES
from ._grid import Grid, array_grid, file_grid
from ._mat_check import check_mat
from ._source import Source

_MATLAB_OTHERS = ("char", "cell", "struct", "object", "function", "opaque")


@dataclass(frozen=True)
class Variable:
    """An array as its header describes it. Nothing is read or allocated until `open`."""

    name: str
    shape: tuple[int, ...]
    open: Callable[[], Grid]


def find_variable(source: Source, names: Sequence[str]) -> Variable:
    """Return the array that the path names, else the one of `names`, else the only one."""
    listers = {"npy": _npy, "npz": _npz, "mat": _mat, "hdf5": _hdf5}
    with _library_errors(source):
        variables = {variable.name: variable for variable in listers[source.kind](source)}
    variable = _choose(source, variables, names)
    if 0 in variable.shape:
        raise source.error("the array is empty; check the program that wrote it")
    if sum(size > 1 for size in variable.shape) > 2:
        raise source.error(f"the array has shape {variable.shape}; reshape it to two dimensions")

    def open_checked() -> Grid:
        with _library_errors(source):
            grid = variable.open()
        if grid.dtype.kind not in "biuf":
            raise source.error(f"the array holds {grid.dtype}; save real numbers")

        def block(rows: slice, columns: slice) -> np.ndarray:
            with _library_errors(source):
                return grid.block(rows, columns)

        return replace(grid, block=block)

    return Variable(variable.name, _plane(variable.shape), open_checked)


def _choose(source: Source, variables: Mapping[str, Variable], names: Sequence[str]) -> Variable:
    if not variables:
        raise source.error("the file holds no numeric array; save one, or export CSV")
    if source.member is None:
        usual = [v for name, v in variables.items() if name.lower() in names]
        arrays = [v for v in variables.values() if math.prod(v.shape) > 1]
        for candidates in (usual, arrays, list(variables.values())):
            if len(candidates) == 1:
                return candidates[0]
    elif source.member in variables:
        return variables[source.member]
    held = ", ".join(map(repr, list(variables)[:10]))
    raise source.error(f"the file holds {held}; pick one as {source.name}:NAME")


def _plane(shape: Sequence[int]) -> tuple[int, int]:
    """Return the shape in two dimensions. A vector is one row."""
    sizes = shape if len(shape) <= 2 else [size for size in shape if size != 1]
    height, width = (1, 1, *sizes)[-2:]
    return int(height), int(width)


@contextmanager
def _library_errors(source: Source) -> Iterator[None]:
    """The libraries raise a dozen types on a damaged file, and warn of some damage."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        detail = " ".join(str(error).split())[:100] or type(error).__name__
        raise source.error(f"the file is damaged ({detail}); save or copy it again") from None


def _npy(source: Source) -> Iterator[Variable]:
    yield _npy_variable(source, "", source.stream, source.size, lambda: source.stream)


def _npy_variable(
    source: Source, name: str, header: IO[bytes], size: int, data: Callable[[], IO[bytes]]
) -> Variable:
    old = npy.read_magic(header) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
        header
    )
    offset = header.tell()
    promised, held = math.prod(shape) * dtype.itemsize, size - offset
    if min(shape, default=0) < 0 or (promised != held and not dtype.hasobject):
        raise source.error(
            f"the header promises shape {shape}, {promised:,} bytes, but {held:,} follow; "
            "save it again, as one array"
        )

    def open_grid() -> Grid:
        if fortran:
            return file_grid(data(), offset, _plane(shape)[::-1], dtype).transposed()
        return file_grid(data(), offset, _plane(shape), dtype)

    return Variable(name, shape, open_grid)


def _npz(source: Source) -> Iterator[Variable]:
    archive = source.resources.enter_context(zipfile.ZipFile(source.stream))
    if {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
        yield _scipy_sparse(source, archive)
        return
    for entry in archive.infolist():

        def unpack(entry: zipfile.ZipInfo = entry) -> IO[bytes]:
            scratch = source.scratch()
            with archive.open(entry) as packed:
                shutil.copyfileobj(packed, scratch)
            return scratch

        if entry.filename.endswith(".npy"):
            with archive.open(entry) as header:
                yield _npy_variable(source, entry.filename[:-4], header, entry.file_size, unpack)


def _scipy_sparse(source: Source, archive: zipfile.ZipFile) -> Variable:
    from scipy.sparse import load_npz

    _require_loadable(source, [sum(entry.file_size for entry in archive.infolist()) // 8])
    with archive.open("shape.npy") as stream:
        shape = tuple(npy.read_array(stream).tolist())

    def load() -> Grid:
        _require_loadable(source, shape)
        source.stream.seek(0)
        return _dense(load_npz(source.stream))

    return Variable("", shape, load)


def _mat(source: Source) -> Iterator[Variable]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version

    for name, shape, matlab_class in whosmat(source.stream):

        def load(name: str = name, shape: tuple[int, ...] = shape) -> Grid:
            _require_loadable(source, shape)
            if matfile_version(source.stream)[0] == 1:
                check_mat(source.stream, source.size)
            return _dense(loadmat(source.stream, variable_names=[name])[name])

        if matlab_class not in _MATLAB_OTHERS:
            yield Variable(name, shape, load)


def _hdf5(source: Source) -> Iterator[Variable]:
    import h5py

    for name, node in source.resources.enter_context(h5py.File(source.stream, "r")).items():
        matlab_class = node.attrs.get("MATLAB_class", b"")
        if isinstance(matlab_class, bytes):
            matlab_class = matlab_class.decode()
        if matlab_class in _MATLAB_OTHERS or "MATLAB_empty" in node.attrs:
            continue
        if "MATLAB_sparse" in node.attrs:
            yield _hdf5_sparse(source, name, node)
        elif isinstance(node, h5py.Dataset) and node.ndim in (1, 2):
            yield _hdf5_dense(name, node, column_major=bool(matlab_class))


def _hdf5_dense(name: str, dataset: Any, column_major: bool) -> Variable:
    def block(rows: slice, columns: slice) -> np.ndarray:
        return np.atleast_2d(dataset[rows, columns] if dataset.ndim == 2 else dataset[columns])

    stored = Grid(_plane(dataset.shape), dataset.dtype, block)
    grid = stored.transposed() if column_major else stored
    return Variable(name, grid.shape, lambda: grid)


def _hdf5_sparse(source: Source, name: str, group: Any) -> Variable:
    from scipy.sparse import csc_array

    shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1

    def load() -> Grid:
        for sizes in (shape, group["data"].shape, group["ir"].shape):
            _require_loadable(source, sizes)
        return _dense(csc_array((group["data"][()], group["ir"][()], group["jc"][()]), shape))

    return Variable(name, shape, load)


def _dense(array: Any) -> Grid:
    if hasattr(array, "check_format"):
        array.check_format()  # `toarray` trusts the indices
        if (np.diff(array.indptr) < 0).any():  # which that misses when the last one is 0
            raise ValueError("the sparse indices are out of order")
    values = array if isinstance(array, np.ndarray) else array.toarray()
    return array_grid(values.reshape(_plane(values.shape)))


def _require_loadable(source: Source, shape: Sequence[int]) -> None:
    count = math.prod(map(int, shape))
    if count > MAX_LOADED_VALUES:
        raise source.error(
            f"{count:,} values are above the limit of {MAX_LOADED_VALUES:,} for a format that is "
            "only read whole; save a full array with -v7.3, or as .npy"
        )
