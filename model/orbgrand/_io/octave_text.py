"""Arrays in the text that Octave's plain `save` writes: `# key: value` lines, then the values."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .grid import Grid, file_grid, mapped_grid
from .lines import Line, read_lines
from .rows import quoted
from .source import NOT_REAL, Source
from .variable import Variable, loaded_grid, require_loadable

_KEY = re.compile(r"[#%]\s*(name|type|rows|columns|ndims|nnz|length):\s*(.*)")
_NUMERIC = re.compile(r"(?:(?:sparse|bool|float|complex|u?int\d+) )*matrix")
_MAX_VARIABLES = 10_000
_BUFFERED_VALUES = 1 << 16


@dataclass
class _Header:
    line: int
    keys: dict[str, str] = field(default_factory=dict)
    dimensions: Line | None = None  # the line after `ndims`


def octave_variables(source: Source) -> Iterator[Variable]:
    """List the matrices, but not those within cells and structures."""
    nested = 0
    for header in _headers(source):
        kind = header.keys.get("type", "").removeprefix("global ")
        is_nested, nested = nested > 0, max(nested - 1, 0)
        if kind == "cell":
            nested += math.prod(_shape(source, header))
        elif kind.endswith("struct") or kind == "class":
            nested += _count(source, header.keys.get("length", ""), header.line)
        elif _NUMERIC.fullmatch(kind) and not is_nested:
            shape = _shape(source, header)
            yield Variable(header.keys["name"], shape, partial(_read, source, header, shape))


def _headers(source: Source) -> list[_Header]:
    headers: list[_Header] = []
    for line in read_lines(source, comments=True):
        if found := _KEY.fullmatch(line.text):
            if found[1] == "name":
                headers.append(_Header(line.number))
            if len(headers) > _MAX_VARIABLES:
                raise source.error(f"it has over {_MAX_VARIABLES:,} variables; save only the one")
            if headers:
                headers[-1].keys.setdefault(found[1], found[2][:100])
        elif line.text and headers and "ndims" in headers[-1].keys and not headers[-1].dimensions:
            headers[-1].dimensions = line._replace(text=line.text[:200])
    return headers


def _shape(source: Source, header: _Header) -> tuple[int, ...]:
    if (line := header.dimensions) is not None:
        return tuple(_count(source, size, line.number) for size in line.text.split()[:32])
    keys = ("rows", "columns")
    return tuple(_count(source, header.keys.get(key, ""), header.line) for key in keys)


def _count(source: Source, text: str, line: int) -> int:
    if not re.fullmatch("[0-9]{1,18}", text):
        raise source.error("this variable's size is missing or damaged; save it again", line)
    return int(text)


def _read(source: Source, header: _Header, shape: tuple[int, ...]) -> Grid:
    is_sparse = "sparse" in header.keys["type"]
    if is_sparse:  # a row, a column and a value on each line
        require_loadable(source, shape)
        stored = _count(source, header.keys.get("nnz", ""), header.line), 3
        require_loadable(source, stored)
    else:  # with `ndims`, a value a line, column after column
        stored = (math.prod(shape), 1) if header.dimensions else (shape[0], shape[1])
    scratch, values, rows = source.scratch(), array("d"), 0
    length = 0
    for number, text, ends in _data(source, header):
        cells = text.split()
        values.extend(_numbers(source, cells, number))
        length += len(cells)
        if ends and length:
            if length != stored[1]:
                cause = f"the row has {length:,} values, but the header says {stored[1]:,}"
                raise source.error(f"{cause}; save or copy the file again", number)
            rows, length = rows + 1, 0
        if len(values) >= _BUFFERED_VALUES:
            scratch.write(values)
            del values[:]
    if rows != stored[0]:
        cause = f"the header promises {stored[0]:,} lines of values, but {rows:,} follow"
        raise source.error(f"{cause}; save or copy the file again", header.line)
    scratch.write(values)
    scratch.flush()
    dtype = np.dtype(np.float64)
    if header.dimensions and not is_sparse:
        return mapped_grid(scratch, 0, shape, dtype)
    grid = file_grid(scratch, 0, stored, dtype)
    return _from_entries(grid.block(slice(None), slice(None)), shape) if is_sparse else grid


def _data(source: Source, header: _Header) -> Iterator[Line]:
    after = header.dimensions.number if header.dimensions else header.line
    for line in read_lines(source, comments=True):
        if line.number <= after:
            continue
        if (found := _KEY.fullmatch(line.text)) and found[1] == "name":
            return
        yield line._replace(text=re.split("[#%]", line.text, maxsplit=1)[0])


def _numbers(source: Source, cells: list[str], line: int) -> Iterator[float]:
    for cell in cells:
        try:
            parts = cell[1:-1].split(",") if cell[0] + cell[-1] == "()" else (cell, "0")
            real, imaginary = map(float, parts)
        except ValueError:
            raise source.error(f"{quoted(cell)} is not a number; mend it", line) from None
        if imaginary:
            raise source.error(f"{quoted(cell)} {NOT_REAL}", line)
        yield real


def _from_entries(entries: np.ndarray, shape: tuple[int, ...]) -> Grid:
    places = entries[:, :2] - 1
    if not ((places >= 0) & (places < shape) & (places % 1 == 0)).all():
        raise ValueError("a sparse entry lies outside its matrix")
    full = np.zeros(shape)
    full[tuple(places.astype(np.int64).T)] = entries[:, 2]
    return loaded_grid(full)
