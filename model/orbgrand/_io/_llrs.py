"""A file of LLRs as frames that can be read a chunk at a time."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import Literal, get_args

import numpy as np

from .._errors import InputError, require_range
from .._limits import MAX_N
from .._types import Reals
from ._arrays import find_variable
from ._grid import Grid, file_grid
from ._llr_text import read_llr_text
from ._source import Source, open_source

Layout = Literal["rows", "columns", "flat"]

_RAW_TYPES = {"float32": "<f4", "float64": "<f8", "int8": "i1", "int16": "<i2"}
_SCAN_VALUES = 1 << 19


@dataclass(frozen=True, kw_only=True)
class LlrFormat:
    """What a file's content cannot say. `read_llrs` describes the fields."""

    raw: str | None = None
    layout: Layout = "rows"
    scale: float = 1.0
    negate: bool = False

    def __post_init__(self) -> None:
        if self.raw not in (None, *_RAW_TYPES):
            raise InputError(f"raw must be one of {', '.join(_RAW_TYPES)}, not {self.raw!r}")
        if self.layout not in get_args(Layout):
            raise InputError(f"the layout must be 'rows', 'columns' or 'flat', not {self.layout!r}")
        if not 0 < self.scale < math.inf:
            raise InputError(
                f"the scale must be above 0 and finite, not {self.scale}; --negate turns the sign"
            )


@dataclass(frozen=True)
class LlrFile:
    """Frames of n LLRs. `notes` says which lines were skipped."""

    grid: Grid
    n: int
    factor: float
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return math.prod(self.grid.shape) // self.n

    def read(self, first: int, count: int) -> Reals:
        """Return `count` frames from frame `first` on, or as many as are left."""
        width = self.grid.shape[1]
        start, stop = first * self.n, min(first + count, len(self)) * self.n
        values = self.grid.block(slice(start // width, -(-stop // width)), slice(None)).ravel()
        frames = values[start % width :][: stop - start].reshape(-1, self.n)
        with np.errstate(over="ignore", invalid="ignore"):
            llrs: Reals = np.multiply(frames, self.factor, dtype=np.float64)
        return llrs

    def sample(self, frames: int, places: int = 16) -> Reals:
        """Return about this many frames, from places spread over the file."""
        if len(self) <= frames:
            return self.read(0, frames)
        starts = [place * len(self) // places for place in range(places)]
        return np.concatenate([self.read(start, frames // places) for start in starts])


@contextmanager
def open_llrs(
    path: str | PathLike[str], n: int, form: LlrFormat | None = None
) -> Iterator[LlrFile]:
    """Open a file, or standard input for "-". Any damage is found here, before decoding starts."""
    form = form or LlrFormat()
    with open_source(path) as source:
        notes: list[str] = []
        line = None
        if form.raw is not None:
            grid = _raw(source, form.raw)
        elif source.kind == "text":
            grid, notes, line = read_llr_text(source, n, form.layout == "flat")
        elif source.kind == "binary":
            raise source.error(
                "this is not text, .npy, .npz or .mat; for bare samples add --raw float32 or "
                "--raw int8"
            )
        else:
            grid = find_variable(source, ["llr", "llrs"]).open()
        if grid.dtype.kind in "bu":
            raise source.error(f"{grid.dtype} values have no sign; save signed LLRs")
        factor = -form.scale if form.negate else form.scale
        llrs = LlrFile(
            _framed(source, grid, n, form, line),
            n,
            factor,
            tuple(f"{source.name}: {note}" for note in notes),
        )
        if line is None and grid.dtype.kind == "f":
            _refuse_nan(source, llrs)
        yield llrs


def read_llrs(
    path: str | PathLike[str],
    n: int,
    *,
    raw: str | None = None,
    layout: Layout = "rows",
    scale: float = 1.0,
    negate: bool = False,
) -> Reals:
    """Read a whole file, in any format that `orbgrand decode` takes, as frames x n LLRs.

    raw: "float32", "float64", "int8" or "int16", for a headerless little-endian file.
    layout: "rows" is a frame a row, or a single row or column that is one stream. "columns" is a
        frame a column. "flat" is one stream, row after row, whatever their lengths.
    scale, negate: what turns a stored value into a natural-log LLR that is positive for bit 0.

    Lines skipped as headings are reported as a `UserWarning`.
    """
    require_range("n", n, 2, MAX_N)
    with open_llrs(path, n, LlrFormat(raw=raw, layout=layout, scale=scale, negate=negate)) as file:
        for note in file.notes:
            warnings.warn(note, stacklevel=2)
        return file.read(0, len(file))


def _raw(source: Source, name: str) -> Grid:
    dtype = np.dtype(_RAW_TYPES[name])
    text = source.head.decode(source.encoding, "replace")
    reads_as_numbers = source.kind == "text" and re.search(r"(?:[-+.\de]+[\s,;]+){6}", text)
    if source.kind not in ("binary", "text") or (reads_as_numbers and "\ufffd" not in text):
        raise source.error(f"this is {source.kind}, not bare samples; drop --raw")
    if source.size % dtype.itemsize:
        cause = f"{source.size:,} bytes are no whole number of {name} values"
        raise source.error(f"{cause}; check --raw, or cut the file to whole frames")
    return file_grid(source.stream, 0, (source.size // dtype.itemsize, 1), dtype)


def _framed(source: Source, grid: Grid, n: int, form: LlrFormat, line: int | None) -> Grid:
    """Return the grid whose values, row after row, are the frames."""
    height, width = grid.shape
    if 1 in grid.shape or form.layout == "flat":
        if left := height * width % n:
            raise source.error(
                f"{height * width:,} values make {height * width // n:,} frames of {n} and leave "
                f"{left}; check the code's length, or cut the file to whole frames",
                line if height == 1 else None,
            )
        return grid.transposed() if height == 1 else grid
    if form.layout == "columns":
        if height != n:
            cause = f"a column has {height:,} values, but a frame needs {n}"
            raise source.error(f"{cause}; check the code's length and --by-column")
        return grid.transposed()
    if width != n:
        remedy = "check the code's length, or add --flat if the rows are one stream"
        if height == n:
            remedy = "add --by-column if each column is a frame"
        raise source.error(f"a row has {width:,} values, but a frame needs {n}; {remedy}", line)
    return grid


def _refuse_nan(source: Source, llrs: LlrFile) -> None:
    step = _SCAN_VALUES // llrs.n
    for first in range(0, len(llrs), step):
        if (unknown := np.isnan(llrs.read(first, step))).any():
            frame, position = np.argwhere(unknown)[0]
            cause = f"LLR {position} of frame {first + frame} is NaN, counting from 0"
            raise source.error(f"{cause}; use 0 for an unknown bit")
