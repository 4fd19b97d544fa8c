"""A code from a file that holds its parity-check or generator matrix."""

from dataclasses import dataclass
from os import PathLike, fspath
from typing import Literal

import numpy as np

from .._core import gf2
from .._core.code import Code
from .._core.errors import InputError
from .._core.limits import MAX_CHECKS
from .._core.types import Bits
from .arrays import find_variable
from .grid import plane
from .matrix_text import check_shape, read_text_matrix
from .source import Source, open_source
from .workbook import sheet_as_text

Layout = Literal["auto", "rows", "columns"]


@dataclass(frozen=True)
class LoadedCode:
    """A code, and what a user should know of how its file was read."""

    code: Code
    notes: tuple[str, ...] = ()


def read_code(path: str | PathLike[str], generator: bool, layout: Layout) -> LoadedCode:
    """Read H, or G. `layout` says whether its checks or basis words are stored as rows."""
    if layout not in ("auto", "rows", "columns"):
        raise InputError(f"the layout must be 'auto', 'rows' or 'columns', not {layout!r}")
    with open_source(path) as source:
        if source.kind == "binary":
            raise source.error(
                "this is no matrix file; give an alist, text, .npy, .npz, .mat or .xlsx"
            )
        name = source.name if source.member is None else fspath(path)
        if source.kind == "xlsx":
            source = sheet_as_text(source, ["g" if generator else "h"])
        matrix, notes = (
            read_text_matrix(source) if source.kind == "text" else _read_array(source, generator)
        )
        rank = len(gf2.row_reduce(matrix)[1])
        if layout == "columns" or (layout == "auto" and _is_transposed(source, matrix, rank)):
            matrix = matrix.T
            notes += ["the matrix is read as stored transposed"] * (layout == "auto")
    if generator:
        return LoadedCode(Code.from_generator(matrix, name), tuple(notes))

    rows, n = matrix.shape
    if rank > MAX_CHECKS >= n - rank > 0:
        raise source.error(
            f"as H it has {rank} checks, above the limit of {MAX_CHECKS}; "
            "if it is a generator matrix, add --generator"
        )
    if rows > rank:
        notes.append(f"its {rows} rows have rank {rank}, and the redundant ones are left out")
    if rank > 0.55 * n:  # low rates are the rarer, so this may well be G
        notes.append(f"as H it gives k = {n - rank}; if it is G, with k = {rank}, add --generator")
    return LoadedCode(Code.from_parity_check(matrix, name), tuple(notes))


def _read_array(source: Source, generator: bool) -> tuple[Bits, list[str]]:
    wanted, other = ("g", "h") if generator else ("h", "g")
    variable = find_variable(source, [wanted])
    if source.member is None and variable.name.lower() == other:
        raise source.error(
            f"the matrix is named {variable.name}; {'drop' if generator else 'add'} --generator, "
            f"or insist with {source.name}:{variable.name}"
        )
    if variable.is_stack:
        raise source.error(f"the array has shape {variable.shape}; reshape it to two dimensions")
    check_shape(source, plane(variable.shape))
    values = variable.open().block(slice(None), slice(None))
    if len(wrong := np.argwhere((values != 0) & (values != 1))):
        row, column = wrong[0]
        cause = f"row {row + 1}, column {column + 1} holds {values[row, column]}, not 0 or 1"
        raise source.error(f"{cause}; give a binary matrix")
    return values.astype(np.uint8), []


def _is_transposed(source: Source, matrix: Bits, rank: int) -> bool:
    """A tall matrix with independent columns is a code only when transposed."""
    rows, columns = matrix.shape
    if rows > columns > rank:
        raise source.error(
            f"{rows} x {columns} of rank {rank} may be a code of length {columns} with redundant "
            f"rows, or one of length {rows} stored transposed; add --matrix-layout rows or columns"
        )
    return bool(rows > columns)
