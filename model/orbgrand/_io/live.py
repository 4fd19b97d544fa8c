"""Frames as they arrive on a pipe: whatever is whole, without waiting for more."""

import select
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from itertools import chain
from os import PathLike
from typing import IO, NamedTuple, cast

import numpy as np

from .._core.errors import InputError
from .._core.types import Ints, Reals
from .framing import (
    STAMPED_ROWS,
    check_leftover,
    check_values,
    require_one_length,
    require_sign,
    require_unstamped,
    wrong_width,
)
from .lengths import Lengths, padded
from .llr_format import LlrFormat
from .llr_text import LlrText
from .llrs import not_text
from .samples import axis_warning, check_whole, find_samples, for_stream, require_bare, unpacked
from .sigmf import SampleType
from .source import HEAD_BYTES, Source, open_stream, require_readable

_BATCH_BYTES = 1 << 19
_MOST_PADDED = 1 << 20  # values in a batch, where a few long frames are among many short
_AXIS_SAMPLES = 1 << 10


class LiveFrames(NamedTuple):
    """Frames x longest LLRs padded with 0, as `LlrFile` gives them, and anything new to say."""

    llrs: Reals
    lengths: Ints
    kept: np.ndarray
    kept_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@contextmanager
def open_live(
    path: str | PathLike[str],
    n: int | Collection[int],
    form: LlrFormat | None = None,
    stream_lengths: int | None = None,
) -> Iterator[Iterator[LiveFrames]]:
    """Open text or bare samples as `open_llrs` does, and read them only as frames are asked for.

    A fault is raised after the frames before it. The last batch may hold only notes.
    """
    form, lengths = form or LlrFormat(), Lengths(n)
    if form.layout == "columns":
        raise InputError("with --by-column no frame is whole until the end; drop it, or --live")
    path, samples = find_samples(path, form)
    if stream_lengths is not None and (samples is not None or form.layout == "flat"):
        lengths = Lengths(stream_lengths)
    form = for_stream(form, lengths.longest)
    with ExitStack() as resources:
        name, member, stream = open_stream(path, resources)
        unread = Source(name, member, stream, 0, b"", resources)
        require_one_length(unread, lengths, form, is_stream=samples is not None)
        if samples is not None:
            require_bare(unread, form)
            require_sign(unread, samples.dtype, form)
        if form.raw == "bits" and form.layout != "flat" and lengths.longest % 8:
            raise unread.error(
                "only a whole file shows whether each frame is padded to whole bytes; add --flat "
                "if the frames run on across bytes, or drop --live"
            )

        def batches() -> Iterator[LiveFrames]:
            arrivals, head = _arrivals(stream), b""
            least = 1 if samples else 8  # bytes, to tell an encoding
            while len(head) < least and not head.endswith(b"\n") and (data := next(arrivals)):
                head += data
            source = Source(name, member, stream, len(head), head[:HEAD_BYTES], resources)
            require_readable(source)
            blocks = chain([head], arrivals if data else [b""])
            if samples is not None:
                require_bare(source, form)
                yield from _bare(_Batches(source, lengths, form), blocks, samples)
            elif source.kind == "text":
                yield from _text(_Batches(source, lengths, form), blocks)
            elif source.kind == "binary":
                raise not_text(source)
            else:
                cause = f"only text and bare samples can be read as they arrive, not {source.kind}"
                raise source.error(f"{cause}; drop --live")

        yield batches()


def _arrivals(stream: IO[bytes]) -> Iterator[bytes]:
    """Wait for any bytes, and yield them with all that follow at once. Yield none at the end."""
    read = cast(BufferedIOBase, stream).read1
    while data := read(_BATCH_BYTES):
        parts, size = [data], len(data)
        while data and size < _BATCH_BYTES and _is_waiting(stream):
            parts.append(data := read(_BATCH_BYTES - size))
            size += len(data)
        yield b"".join(parts)
        if not data:
            break
    yield b""


def _is_waiting(stream: IO[bytes]) -> bool:
    try:
        return bool(select.select([stream], [], [], 0)[0])
    except (OSError, ValueError):  # a stream in memory, or a pipe on Windows
        return False


class _Batches:
    """Holds values until they make frames, and says each note once."""

    def __init__(self, source: Source, lengths: Lengths, form: LlrFormat) -> None:
        self.source, self.lengths, self.form = source, lengths, form
        self.held = np.empty(0)
        self.frames = self.values = 0  # that have gone out
        self._said: set[str] = set()
        self._first_values = np.empty(0)

    def add(self, values: np.ndarray) -> None:
        self.held = np.concatenate([self.held, values]) if len(self.held) else values

    def even(self, total: int) -> Ints:
        """Return the lengths of the frames that are whole, once `total` values have come."""
        n = self.lengths.longest
        return np.full((total - self.values) // n, n, np.int64)

    def release(
        self,
        lengths: Ints,
        notes: Sequence[str],
        kept: Sequence[Sequence[str]] = (),
        names: tuple[str, ...] = (),
    ) -> Iterator[LiveFrames]:
        """Yield the next frames, of these lengths."""
        n = int(lengths.max()) if len(lengths) else self.lengths.longest
        new = tuple(f"{self.source.name}: {note}" for note in notes if note not in self._said)
        self._said.update(notes)
        step = max(_MOST_PADDED // n, 1)
        for first in range(0, max(len(lengths), bool(new)), step):
            part = lengths[first : first + step]
            size = int(part.sum())
            stored, self.held = padded(self.held[:size], part, n), self.held[size:]
            if self.frames < STAMPED_ROWS:
                self._first_values = np.r_[self._first_values, stored[:, 0]][:STAMPED_ROWS]
                require_unstamped(self.source, self._first_values, self.lengths)
            cells = np.array(kept[first : first + step], str).reshape(len(part), self.form.keep)
            batch = LiveFrames(self.form.llrs(stored, part), part, cells, names, new)
            try:
                check_values(self.source, stored, self.frames, self.form)
            except InputError:
                if good := self._good(stored):
                    yield LiveFrames(batch.llrs[:good], part[:good], cells[:good], names, new)
                raise
            self.frames, self.values, new = self.frames + len(part), self.values + size, ()
            yield batch

    def _good(self, stored: np.ndarray) -> int:
        for frame in range(len(stored)):
            try:
                check_values(self.source, stored[frame : frame + 1], 0, self.form)
            except InputError:
                break
        return frame


def _bare(batches: _Batches, blocks: Iterator[bytes], kind: SampleType) -> Iterator[LiveFrames]:
    source, form, n = batches.source, batches.form, batches.lengths.longest
    carried, size, total = b"", 0, 0
    recent: np.ndarray | None = np.empty((0, 2)) if kind.parts == 2 else None
    for data in blocks:
        size, carried = size + len(data), carried + data
        count = len(carried) // (kind.dtype.itemsize * kind.parts)
        samples = np.frombuffer(carried, kind.dtype, count * kind.parts).reshape(count, kind.parts)
        carried = carried[samples.nbytes :]
        batches.add(
            values := unpacked(samples[:, 0], form) if form.raw == "bits" else samples[:, 0]
        )
        total += len(values)
        notes = [] if data else check_whole(source, kind, size, form)
        if not data and not (form.raw == "bits" and total > n and total % n < 8):
            notes += check_leftover(source, total, n, form)
        yield from batches.release(batches.even(total), notes)
        if recent is not None:
            recent = np.concatenate([recent, samples[-4 * _AXIS_SAMPLES :]])
            if len(recent) >= _AXIS_SAMPLES or (not data and total == len(recent)):
                warning = axis_warning(recent, form)
                recent = None if warning else recent[:0]
                if warning:
                    none = np.empty((0, n)), np.empty(0, np.int64), np.empty((0, 0), str)
                    yield LiveFrames(*none, warnings=(f"{source.name}: {warning}",))


def _text(batches: _Batches, blocks: Iterator[bytes]) -> Iterator[LiveFrames]:
    source, lengths, form = batches.source, batches.lengths, batches.form
    text, is_flat = LlrText(source, lengths, form, is_live=True), form.layout == "flat"
    for data in blocks:
        fault = None
        try:
            text.feed(data)
            if is_flat and data:
                text.catch_up()
        except InputError as error:
            fault = error
        if not is_flat and text.height and text.width != 1 and text.width not in lengths:
            raise wrong_width(source, (None, text.width), lengths, text.first_line)
        taken = text.take()
        batches.add(taken.values)
        sizes = np.array(taken.lengths, np.int64) if taken.lengths else batches.even(text.total)
        if len(sizes) or not (data or fault):
            yield from batches.release(sizes, text.notes(), taken.kept, text.kept_names)
        if fault is not None:
            raise fault
    if lengths.only is not None:
        notes = check_leftover(source, text.total, lengths.only, form, is_ragged=text.is_ragged)
        yield from batches.release(batches.even(text.total), notes)
