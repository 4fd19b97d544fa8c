"""A file of LLRs as frames that can be read a chunk at a time."""

import json
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np

from .._core.errors import InputError
from .._core.types import Ints, Reals
from .arrays import find_variable
from .framing import (
    STAMPED_ROWS,
    StreamError,
    check_values,
    framed,
    require_one_length,
    require_unstamped,
)
from .grid import Grid, file_grid, plane
from .lengths import Lengths, padded
from .lines import blocks
from .llr_format import LlrFormat
from .llr_text import LlrText
from .samples import axis_warning, find_samples, for_stream, require_bare, sample_grid
from .sigmf import SampleType
from .source import Source, open_source
from .workbook import sheet_as_text

_NAMES = ("llr", "llrs")
_SCAN_VALUES = 1 << 19
_PLACES = 16  # that a sample is drawn from
_AXIS_SAMPLES = 1 << 12  # at each

Read = Callable[[int, int], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class LlrFile:
    """Frames of at most n LLRs. `notes` says what was skipped, and `warnings` what looks wrong.

    `stored`, `lengths` and `kept` take a first frame and a count, and give that many frames, or as
    many as are left: their values as stored, their lengths, and their kept columns as text.
    """

    frames: int
    held_lengths: tuple[int, ...]  # those that occur, in order
    form: LlrFormat
    stored: Read
    lengths: Callable[[int, int], Ints]
    kept: Read
    kept_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_stream: bool = False  # and so cut by `stream_lengths`
    dropped: np.ndarray | None = None  # the stored values after a stream's last whole frame
    # With --by-column on a stream: `stored`, if it holds each position of all frames in turn.
    across: Read | None = None

    def __len__(self) -> int:
        return self.frames

    @property
    def n(self) -> int:
        """The length of the longest frame."""
        return self.held_lengths[-1]

    def read(self, first: int, count: int) -> Reals:
        """Return the frames as LLRs, padded with 0."""
        lengths = self.lengths(first, count) if len(self.held_lengths) > 1 else None
        return self.form.llrs(self.stored(first, count), lengths)

    def sample(self, frames: int, read: Read | None = None) -> np.ndarray:
        """Return about this many frames from all over the file, or what `read` has for them."""
        return _sample(read or self.read, len(self), frames)


@contextmanager
def open_llrs(
    path: str | PathLike[str],
    n: int | Collection[int],
    form: LlrFormat | None = None,
    stream_lengths: int | Ints | None = None,
) -> Iterator[LlrFile]:
    """Open a file, or standard input for "-". Any damage is found here, before decoding starts.

    `n` is the length of a frame, or the lengths that a row may have. If there are several and the
    file is one stream, `stream_lengths` cuts it: by one length, or by one for each frame.
    """
    form = form or LlrFormat()
    path, samples = find_samples(path, form)
    with open_source(path) as source:
        if source.kind == "xlsx" and samples is None:
            source = sheet_as_text(source, _NAMES)
        lengths = Lengths(n)
        try:
            file = _read(source, samples, lengths, for_stream(form, lengths.longest))
        except StreamError:
            if stream_lengths is None:
                raise
            form = for_stream(form, stream_lengths)
            if isinstance(stream_lengths, int):
                file = _read(source, samples, Lengths(stream_lengths), form)
            else:
                file = _cut(source, _read(source, samples, Lengths(1), form), stream_lengths)
            file = replace(file, is_stream=True)
        require_unstamped(source, file.stored(0, STAMPED_ROWS)[:, 0], lengths)
        is_parsed = source.kind == "text" and samples is None
        if form.hard_bits is not None or (not is_parsed and file.stored(0, 1).dtype.kind == "f"):
            step = max(_SCAN_VALUES // file.n, 1)
            for first in range(0, len(file), step):
                check_values(source, file.stored(first, step), first, form)
        yield file


def _read(source: Source, samples: SampleType | None, lengths: Lengths, form: LlrFormat) -> LlrFile:
    require_one_length(source, lengths, form, is_stream=samples is not None)
    notes: list[str] = []
    if samples is not None:
        file = _bare(source, samples, lengths, form, notes)
    elif source.kind == "text":
        file = _text(source, lengths, form, notes)
    elif source.kind == "binary":
        raise not_text(source)
    else:
        file = _array(source, lengths, form, notes)
    return replace(file, notes=_named(source, notes))


def _cut(source: Source, values: LlrFile, lengths: Ints) -> LlrFile:
    """Make frames of these lengths from a file that was read as frames of one value."""
    if values.form.layout == "columns":
        raise source.error("a stream of frames of several lengths has no columns; drop --by-column")
    ends, n = np.r_[0, np.cumsum(lengths)], int(lengths.max())
    spare = len(values) - ends[-1]
    if spare and not (values.form.raw == "bits" and 0 < spare < 8):
        cause = f"the stream has {len(values):,} values, but its {len(lengths):,} frames need"
        raise source.error(f"{cause} {ends[-1]:,}; check the codes and --code-index")

    def stored(first: int, count: int) -> np.ndarray:
        at = ends[first : first + count + 1]
        return padded(values.stored(at[0], at[-1] - at[0]).ravel(), np.diff(at), n)

    return replace(
        values,
        frames=len(lengths),
        held_lengths=tuple(np.unique(lengths).tolist()),
        stored=stored,
        lengths=lambda first, count: lengths[first : first + count],
        kept=lambda first, count: np.empty((len(lengths[first : first + count]), 0), str),
    )


def _bare(
    source: Source, samples: SampleType, lengths: Lengths, form: LlrFormat, notes: list[str]
) -> LlrFile:
    require_bare(source, form)
    grid = sample_grid(source, samples, lengths.longest, form, notes)
    if samples.parts == 1:
        return _evenly(source, grid, lengths, form, notes)
    file = _evenly(source, _columns(grid, 0, 1), lengths, form, notes)
    pairs = _sample(_rows(grid), grid.shape[0], _PLACES * _AXIS_SAMPLES)
    return replace(file, warnings=_named(source, [axis_warning(pairs, form)]))


def not_text(source: Source) -> InputError:
    """Return the refusal of bytes of no known format."""
    return source.error(
        "this is not text, .npy, .npz, .mat or .xlsx; for bare samples add --raw float32, int8, "
        "complex64 or bits, and for soft bytes --raw uint8 --centre 128"
    )


def _named(source: Source, remarks: Sequence[str | None]) -> tuple[str, ...]:
    return tuple(f"{source.name}: {remark}" for remark in remarks if remark)


def _sample(read: Read, total: int, wanted: int) -> np.ndarray:
    if total <= max(wanted, _PLACES):
        return read(0, total)
    starts = [place * total // _PLACES for place in range(_PLACES)]
    return np.concatenate([read(start, max(wanted // _PLACES, 1)) for start in starts])


def _rows(grid: Grid) -> Read:
    return lambda first, count: grid.block(slice(first, first + count), slice(None))


def _columns(grid: Grid, start: int, stop: int) -> Grid:
    def block(rows: slice, columns: slice) -> np.ndarray:
        return grid.block(rows, slice(None))[:, start:stop][:, columns]

    return Grid((grid.shape[0], stop - start), grid.dtype, block)


def _evenly(
    source: Source,
    grid: Grid,
    lengths: Lengths,
    form: LlrFormat,
    notes: list[str],
    text: LlrText | None = None,
) -> LlrFile:
    """Return the frames of a grid, which are all of one length."""
    line, is_ragged = (text.first_line, text.is_ragged) if text else (None, False)
    is_stream = 1 in grid.shape and grid.shape[0] not in lengths
    grid, n = framed(source, grid, lengths, form, notes, line=line, is_ragged=is_ragged)
    width, total = grid.shape[1], math.prod(grid.shape)
    frames = total // n

    def values(start: int, stop: int) -> np.ndarray:
        block = grid.block(slice(start // width, -(-stop // width)), slice(None))
        return block.ravel()[start % width :][: stop - start]

    def counted(first: int, count: int) -> int:
        return min(count, frames - first)

    def across(first: int, count: int) -> np.ndarray:
        starts = range(first, frames * n, frames)
        return np.stack([values(at, at + counted(first, count)) for at in starts], axis=1)

    return LlrFile(
        frames=frames,
        held_lengths=(n,),
        form=form,
        stored=lambda first, count: values(first * n, min(first + count, frames) * n).reshape(
            -1, n
        ),
        lengths=lambda first, count: np.full(counted(first, count), n, np.int64),
        kept=lambda first, count: np.empty((counted(first, count), 0), str),
        dropped=values(frames * n, total) if total % n else None,
        across=across if form.layout == "columns" and is_stream and frames > 1 else None,
    )


def _array(source: Source, lengths: Lengths, form: LlrFormat, notes: list[str]) -> LlrFile:
    variable, n = find_variable(source, _NAMES), lengths.longest
    is_framed = form.layout == "rows" and plane(variable.shape)[1] - form.keep in lengths
    if variable.is_stack and not is_framed and form.layout != "flat":
        remedy = "drop --by-column" if variable.shape[-1] == n else f"make its last dimension {n}"
        if form.layout == "rows" and math.prod(variable.shape[-2:]) == n:
            remedy = "add --flat if its last two dimensions hold a frame row by row"
        raise source.error(f"the array has shape {variable.shape}; {remedy}, or reshape it")
    grid = variable.open()
    if not form.keep:
        return _evenly(source, grid, lengths, form, notes)
    if not is_framed:
        cause = f"a row has {grid.shape[1]:,} values, but a frame needs {lengths} after the kept"
        raise source.error(f"{cause} {form.keep}; check the code's length and --keep")
    file = _evenly(source, _columns(grid, form.keep, grid.shape[1]), lengths, form, notes)
    kept = _rows(_columns(grid, 0, form.keep))
    return replace(
        file, kept=lambda first, count: np.array(kept(first, count).astype(str).tolist())
    )


def _text(source: Source, lengths: Lengths, form: LlrFormat, notes: list[str]) -> LlrFile:
    """Convert the whole text, into temporary files of values, kept cells and where rows end."""
    text = LlrText(source, lengths, form)
    values, cells, ends = source.scratch(), source.scratch(), source.scratch()
    held: set[int] = set()
    ends.write((end := np.zeros(2, np.int64)).data)
    for data in blocks(source):
        text.feed(data)
        taken = text.take()
        values.write(taken.values.data)
        if taken.lengths:
            rows = [f"{json.dumps(row)},".encode() if row else b"[]," for row in taken.kept]
            cells.writelines(rows)
            steps = end + np.cumsum(np.c_[taken.lengths, list(map(len, rows))], axis=0)
            ends.write(steps.tobytes())
            end = steps[-1]
            held.update(taken.lengths)
    notes += text.notes()
    is_stream = form.layout == "flat" or bool(held)
    shape = (text.total, 1) if is_stream else (text.height, text.width)
    grid = file_grid(values, 0, shape, np.dtype(np.float64))
    if not held:
        return _evenly(source, grid, lengths, form, notes, text)
    read_ends, n = _rows(file_grid(ends, 0, (text.height + 1, 2), np.dtype(np.int64))), max(held)

    def stored(first: int, count: int) -> np.ndarray:
        at = read_ends(first, count + 1)[:, 0]
        return padded(grid.block(slice(at[0], at[-1]), slice(None)).ravel(), np.diff(at), n)

    def kept(first: int, count: int) -> np.ndarray:
        at = read_ends(first, count + 1)[:, 1]
        cells.seek(at[0])
        return np.array(json.loads(b"[%b]" % cells.read(at[-1] - at[0])[:-1]), str)

    return LlrFile(
        frames=text.height,
        held_lengths=tuple(sorted(held)),
        form=form,
        stored=stored,
        lengths=lambda first, count: np.diff(read_ends(first, count + 1)[:, 0]),
        kept=kept,
        kept_names=text.kept_names,
    )
