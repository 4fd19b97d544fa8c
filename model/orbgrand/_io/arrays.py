"""Arrays in .npy, .npz, MAT, HDF5 and Octave files. A header is checked before any data is read."""

import math
import shutil
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .grid import Grid, file_grid, mapped_grid, plane
from .hdf5 import MATLAB_OTHERS, hdf5_variables
from .mat_check import check_mat
from .octave_text import octave_variables
from .source import NOT_REAL, Source
from .variable import Variable, choose, library_errors, loaded_grid, require_loadable


def find_variable(source: Source, names: Sequence[str]) -> Variable:
    """Return the array that `choose` picks. Its blocks are real, and damage is an `InputError`."""
    listers = {
        "npy": _npy,
        "npz": _npz,
        "mat": _mat,
        "hdf5": hdf5_variables,
        "octave": octave_variables,
    }
    with library_errors(source):
        variables = {variable.name: variable for variable in listers[source.kind](source)}
    sizes = {name: math.prod(variable.shape) for name, variable in variables.items()}
    variable = variables[choose(source, sizes, names)]
    if 0 in variable.shape:
        raise source.error("the array is empty; check the program that wrote it")

    def open_checked() -> Grid:
        with library_errors(source):
            grid = variable.open()
        if grid.dtype.kind not in "biufc":
            raise source.error(f"the array holds {grid.dtype}; save real numbers")

        def block(rows: slice, columns: slice) -> np.ndarray:
            with library_errors(source):
                values = grid.block(rows, columns)
            if values.dtype.kind == "c" and values.imag.any():
                raise source.error(f"the array {NOT_REAL}")
            return values.real

        return Grid(grid.shape, np.empty(0, grid.dtype).real.dtype, block)

    return replace(variable, open=open_checked)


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
            return mapped_grid(data(), offset, shape, dtype)
        return file_grid(data(), offset, plane(shape), dtype)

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

    require_loadable(source, [sum(entry.file_size for entry in archive.infolist()) // 8])
    with archive.open("shape.npy") as stream:
        shape = tuple(npy.read_array(stream).tolist())

    def load() -> Grid:
        require_loadable(source, shape)
        source.stream.seek(0)
        return loaded_grid(load_npz(source.stream))

    return Variable("", shape, load)


def _mat(source: Source) -> Iterator[Variable]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version

    for name, shape, matlab_class in whosmat(source.stream):

        def load(name: str = name, shape: tuple[int, ...] = shape) -> Grid:
            require_loadable(source, shape)
            if matfile_version(source.stream)[0] == 1:
                check_mat(source.stream, source.size)
            return loaded_grid(loadmat(source.stream, variable_names=[name])[name])

        if matlab_class not in MATLAB_OTHERS:
            yield Variable(name, shape, load)
