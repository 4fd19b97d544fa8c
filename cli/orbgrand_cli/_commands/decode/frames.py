"""A file or a live stream, with its masks and code numbers, as chunks of results."""

import argparse
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from orbgrand import Code, Decoding, Engine, InputError
from orbgrand._analysis import ignoring
from orbgrand._core.marks import Marks
from orbgrand._core.masks import mask_rows
from orbgrand._core.protocol_code import lengths_of, of_length
from orbgrand._engines import decode_chunks, decode_part, stuffed_lengths
from orbgrand._io import LiveFrames, LlrFormat, open_masks, read_code_numbers

from ..._flags.reading import live_capture, open_capture
from ..._terminal import progress, remark
from .settings import llr_limit
from .signals import Stop


class Chunk(NamedTuple):
    """What a writer takes."""

    results: Decoding
    kept: np.ndarray
    kept_names: Sequence[str]


class Frames:
    """The input of one run."""

    def __init__(
        self,
        args: argparse.Namespace,
        codes: list[Code],
        form: LlrFormat,
        marks: Marks,
        engine: Engine,
    ) -> None:
        self._args, self._codes, self._form, self._engine = args, codes, form, engine
        self._limit, self._unknown = llr_limit(args, engine), marks.unknown
        self._lengths = set[int]().union(
            *map(stuffed_lengths if args.destuff else lengths_of, codes)
        )
        self._mask_code = self._index = None
        if args.check_mask is not None:
            self._mask_code = max(map(of_length, codes), key=lambda code: len(mask_rows(code)))
        if args.code_index is not None:
            self._index, notes = read_code_numbers(args.code_index, len(codes))
            for note in notes:
                remark("note", note)

    def from_file(self, stack: ExitStack) -> Generator[Chunk, None, None]:
        """Check the whole file, and then decode it a chunk at a time."""
        args, engine = self._args, self._engine
        llrs, masks = open_capture(
            args,
            self._lengths,
            self._code_for,
            engine.options,
            self._form,
            self._limit,
            stack,
            mask_code=self._mask_code,
            stream_lengths=self._stream_lengths(),
        )
        self._check_index(len(llrs), is_all=True)
        if llrs.is_stream and self._index is None:
            self._warn_of_stream()
        # Rows that scroll past are their own progress bar.
        with progress(disable=not args.out and sys.stdout.isatty()) as display:
            task, first = display.add_task("decoding", total=len(llrs)), 0
            for chunk in decode_chunks(engine, llrs, args.engine == "rtl", masks, self._index):
                yield Chunk(chunk, llrs.kept(first, len(chunk)), llrs.kept_names)
                first += len(chunk)
                display.advance(task, len(chunk))

    def live(self, stack: ExitStack, stop: Stop) -> Iterator[Chunk]:
        """Decode whatever has arrived, again and again."""
        args, engine, masks_for, masks = self._args, self._engine, None, None
        if self._mask_code is not None:
            masks_for = stack.enter_context(open_masks(args.check_mask, self._mask_code))
            for note in (masks := masks_for(None)).notes:
                remark("note", note)
        length = self._stream_lengths() if self._index is None else None
        assert not isinstance(length, np.ndarray)
        with stop.at_once():  # a named pipe opens only once it has a writer
            batches = live_capture(
                args,
                self._lengths,
                self._code_for,
                engine.options,
                self._form,
                self._limit,
                stack,
                stream_lengths=length,
            )
        if length and len(self._lengths) > 1 and (args.raw or args.layout == "flat"):
            self._warn_of_stream()

        def decoded(batch: LiveFrames, start: int, end: int) -> Iterator[Chunk]:
            """Yield a batch's results, or those before a frame that is refused, and then raise."""
            llrs, lengths = batch.llrs[start:end], batch.lengths[start:end]
            try:
                self._check_index(first + end, is_all=False)
                with stop.if_repeated():
                    chunk = decode_part(engine, llrs, lengths, first + start, masks, self._index)
            except InputError:
                if len(llrs) == 1:
                    raise
                yield from decoded(batch, start, middle := (start + end) // 2)
                yield from decoded(batch, middle, end)
            else:
                yield Chunk(chunk, batch.kept[start:end], batch.kept_names)

        first = 0
        while True:
            with stop.at_once():
                if (batch := next(batches, None)) is None:
                    break
            yield from decoded(batch, 0, len(batch.llrs))
            first += len(batch.llrs)
        self._check_index(first, is_all=True)
        if masks_for is not None:
            masks_for(first)

    def _code_for(self, n: int) -> Code | None:
        """Return the code whose checks all rows of this length pass as they are, if one does."""
        fitting = [code for code in self._codes if n in lengths_of(code)]
        if self._args.destuff or not fitting:
            return None
        # With an index, a row of the longest length may be a padded one of any code.
        is_open = len(fitting) > 1 or (len(self._codes) > 1 and n == max(self._lengths))
        if is_open and self._index is not None:
            return None
        return ignoring(of_length(fitting[-1], n), self._unknown)

    def _stream_lengths(self) -> int | np.ndarray | None:
        """Return the length of a stream's frames, or of each of them, if the codes settle it."""
        spans = [lengths_of(code) for code in self._codes]
        if self._args.destuff or any(len(span) > 1 for span in spans):
            return None
        if self._index is None or len(self._lengths) == 1:
            return spans[-1][0]
        lengths: np.ndarray = np.array([span[0] for span in spans], np.int32)[self._index]
        return lengths

    def _warn_of_stream(self) -> None:
        remark(
            "warning",
            f"a stream has no rows whose length could choose, so the last code holds, "
            f"{self._codes[-1].name}; to choose for each frame, give --code-index",
        )

    def _check_index(self, frames: int, is_all: bool) -> None:
        if self._index is None:
            return
        if frames > len(self._index) or (is_all and frames < len(self._index)):
            raise InputError(
                f"{self._args.code_index}: {len(self._index):,} code numbers for "
                f"{'at least ' * (not is_all)}{frames:,} frames; give one for each frame"
            )
