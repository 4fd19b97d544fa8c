"""A file of LLRs as frames that can be read a chunk at a time."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from typing import Literal, get_args

import numpy as np

from .._core.errors import InputError
from .._core.types import Reals
from .arrays import find_variable
from .grid import Grid, file_grid, plane
from .llr_text import read_llr_text
from .source import Source, open_source
from .workbook import sheet_as_text

Layout = Literal["rows", "columns", "flat"]
Reverse = Literal["frame", "bytes"]

_RAW_TYPES = {"float32": "<f4", "float64": "<f8", "int8": "i1", "uint8": "u1", "int16": "<i2"}
_NAMES = ("llr", "llrs")
_SCAN_VALUES = 1 << 19


@dataclass(frozen=True, kw_only=True)
class LlrFormat:
    """What a file's content cannot say. `read_llrs` describes the fields."""

    raw: str | None = None
    layout: Layout = "rows"
    centre: float | None = None
    scale: float = 1.0
    negate: bool = False
    hard_bits: float | None = None
    reverse: Reverse | None = None
    drop_partial: bool = False

    def __post_init__(self) -> None:
        if self.raw not in (None, *_RAW_TYPES):
            raise InputError(f"raw must be one of {', '.join(_RAW_TYPES)}, not {self.raw!r}")
        if self.layout not in get_args(Layout):
            raise InputError(f"the layout must be 'rows', 'columns' or 'flat', not {self.layout!r}")
        if self.reverse not in (None, *get_args(Reverse)):
            raise InputError(f"reverse must be 'frame' or 'bytes', not {self.reverse!r}")
        if isinstance(self.scale, str) or not 0 < self.scale < math.inf:
            raise InputError(
                f"the scale must be above 0 and finite, not {self.scale}; --negate turns the sign"
            )
        if self.centre is not None and not _is_between(self.centre, -math.inf, math.inf):
            raise InputError(f"the centre must be a finite number, such as 128, not {self.centre}")
        if self.hard_bits is None:
            return
        if not _is_between(self.hard_bits, 0, 0.5):
            raise InputError(
                "--hard-bits is the probability that a bit is wrong, above 0 and below 0.5, such "
                f"as 0.01, not {self.hard_bits}"
            )
        if self.centre is not None or self.scale != 1:
            raise InputError("--hard-bits sets the size of every LLR; drop --centre and --scale")

    def llrs(self, values: np.ndarray) -> Reals:
        """Turn frames x n stored values into LLRs, in the code's order."""
        centre, factor = self.centre or 0.0, self.scale
        if self.hard_bits is not None:
            centre, factor = 0.5, 2 * (math.log(self.hard_bits) - math.log1p(-self.hard_bits))
        with np.errstate(over="ignore", invalid="ignore"):
            centred = np.subtract(values, centre, dtype=np.float64) if centre else values
            llrs: Reals = np.multiply(centred, -factor if self.negate else factor, dtype=np.float64)
        return llrs if self.reverse is None else reversed_bits(llrs, self.reverse)


def _is_between(value: float, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high


def reversed_bits(frames: np.ndarray, reverse: Reverse) -> np.ndarray:
    """Turn each frame round, or each of its bytes. A last part of a byte is turned as it is."""
    positions = np.arange(frames.shape[1])
    group = positions // 8 if reverse == "bytes" else 0 * positions
    return frames.take(np.lexsort((-positions, group)), axis=1)


@dataclass(frozen=True)
class LlrFile:
    """Frames of n LLRs. `notes` says what was skipped."""

    grid: Grid
    n: int
    form: LlrFormat
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return math.prod(self.grid.shape) // self.n

    def stored(self, first: int, count: int) -> np.ndarray:
        """Return `count` frames from frame `first` on, or as many as are left, as stored."""
        width = self.grid.shape[1]
        start, stop = first * self.n, min(first + count, len(self)) * self.n
        values = self.grid.block(slice(start // width, -(-stop // width)), slice(None)).ravel()
        return values[start % width :][: stop - start].reshape(-1, self.n)

    def read(self, first: int, count: int) -> Reals:
        """Return the same frames as LLRs."""
        return self.form.llrs(self.stored(first, count))

    def sample(
        self, frames: int, read: Callable[[int, int], np.ndarray] | None = None
    ) -> np.ndarray:
        """Return about this many frames from all over the file, or what `read` has for them."""
        read, places = read or self.read, 16
        if len(self) <= max(frames, places):
            return read(0, len(self))
        starts = [place * len(self) // places for place in range(places)]
        return np.concatenate([read(start, max(frames // places, 1)) for start in starts])

    def rescaled(self, scale: float) -> "LlrFile":
        """Return the same file, read with another scale."""
        return replace(self, form=replace(self.form, scale=scale))


@contextmanager
def open_llrs(
    path: str | PathLike[str], n: int, form: LlrFormat | None = None
) -> Iterator[LlrFile]:
    """Open a file, or standard input for "-". Any damage is found here, before decoding starts."""
    form = form or LlrFormat()
    are_bits = form.hard_bits is not None
    with open_source(path) as source:
        notes: list[str] = []
        line = None
        if source.kind == "xlsx" and form.raw is None:
            source = sheet_as_text(source, _NAMES)
        if form.raw is not None:
            grid = _raw(source, form.raw, form.drop_partial, notes)
        elif source.kind == "text":
            grid, notes, line = read_llr_text(
                source, n, flat=form.layout == "flat", drop_partial=form.drop_partial, bits=are_bits
            )
        elif source.kind == "binary":
            raise source.error(
                "this is not text, .npy, .npz, .mat or .xlsx; for bare samples add --raw float32 "
                "or --raw int8, and for soft bytes --raw uint8 --centre 128"
            )
        else:
            grid = _array(source, n, form)
        if grid.dtype.kind in "bu" and form.centre is None and not are_bits:
            raise source.error(
                f"{grid.dtype} values have no sign; for soft bytes add --centre 128, with --negate "
                "if 255 is a sure 1, and for bits add --hard-bits P"
            )
        grid = _framed(source, grid, n, form, line, notes)
        llrs = LlrFile(grid, n, form, tuple(f"{source.name}: {note}" for note in notes))
        if are_bits or (line is None and grid.dtype.kind == "f"):
            _check_values(source, llrs)
        yield llrs


def _array(source: Source, n: int, form: LlrFormat) -> Grid:
    variable = find_variable(source, _NAMES)
    is_framed = form.layout == "rows" and plane(variable.shape)[1] == n
    if variable.is_stack and not is_framed and form.layout != "flat":
        remedy = "drop --by-column" if variable.shape[-1] == n else f"make its last dimension {n}"
        if form.layout == "rows" and math.prod(variable.shape[-2:]) == n:
            remedy = "add --flat if its last two dimensions hold a frame row by row"
        raise source.error(f"the array has shape {variable.shape}; {remedy}, or reshape it")
    return variable.open()


def _raw(source: Source, name: str, drop_partial: bool, notes: list[str]) -> Grid:
    dtype = np.dtype(_RAW_TYPES[name])
    text = source.head.decode(source.encoding, "replace")
    reads_as_numbers = source.kind == "text" and re.search(r"(?:[-+.\de]+[\s,;]+){6}", text)
    if source.kind not in ("binary", "text") or (reads_as_numbers and "\ufffd" not in text):
        raise source.error(f"this is {source.kind}, not bare samples; drop --raw")
    if left := source.size % dtype.itemsize:
        cause = f"{source.size:,} bytes are no whole number of {name} values"
        if not drop_partial or left == source.size:
            raise source.error(f"{cause}; check --raw, or add --drop-partial if it was cut short")
        notes.append("it ends within a value, which is dropped")
    return file_grid(source.stream, 0, (source.size // dtype.itemsize, 1), dtype)


def _framed(
    source: Source, grid: Grid, n: int, form: LlrFormat, line: int | None, notes: list[str]
) -> Grid:
    """Return the grid whose values, row after row, are the frames."""
    height, width = grid.shape
    if 1 in grid.shape or form.layout == "flat":
        frames, left = divmod(height * width, n)
        if left and not (form.drop_partial and frames):
            raise source.error(
                f"{height * width:,} values make {frames:,} frames of {n} and leave {left}; check "
                "the code's length" + ", or add --drop-partial to drop them" * bool(frames),
                line if height == 1 else None,
            )
        if left:
            notes.append(f"the last frame has {left} of its {n} values, and is dropped")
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


def _check_values(source: Source, llrs: LlrFile) -> None:
    step, are_bits = _SCAN_VALUES // llrs.n, llrs.form.hard_bits is not None
    for first in range(0, len(llrs), step):
        values = llrs.stored(first, step)
        with np.errstate(invalid="ignore"):
            wrong = (values != 0) & (values != 1) if are_bits else np.isnan(values)
        if wrong.any():
            frame, position = np.argwhere(wrong)[0]
            place = f"{position} of frame {first + frame} is"
            if are_bits:
                cause = f"bit {place} {values[frame, position]:g}, counting from 0"
                raise source.error(f"{cause}; give only 0 and 1, or drop --hard-bits")
            raise source.error(f"LLR {place} NaN, counting from 0; use 0 for an unknown bit")
