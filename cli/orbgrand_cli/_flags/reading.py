"""Opening a capture as its flags say, and telling what was assumed and what looks wrong."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbgrand import Code, Options
    from orbgrand._analysis import CodeFor
    from orbgrand._core.types import Ints
    from orbgrand._io import LiveFrames, LlrFile, LlrFormat, Masks

# A live stream is looked at once this much has come, which takes too little time to delay a frame.
_FIRST_LOOK_VALUES = 1 << 12


def open_capture(
    args: argparse.Namespace,
    n: int | Collection[int],
    code_for: CodeFor,
    options: Options,
    form: LlrFormat,
    limit: float | None,
    stack: ExitStack,
    *,
    mask_code: Code | None,
    stream_lengths: int | Ints | None,
) -> tuple[LlrFile, Masks | None]:
    """Open the LLRs and their masks. `limit` is the largest LLR of a fixed-point engine."""
    from orbgrand._analysis import SAMPLE_VALUES, aligned, auto_scaled, diagnose, sampled
    from orbgrand._io import open_llrs, open_masks

    from .._terminal import progress, remark

    masks_for = None
    with progress() as display:
        display.add_task("reading", total=None)
        if mask_code is not None:
            masks_for = stack.enter_context(open_masks(args.check_mask, mask_code))
        llrs = stack.enter_context(open_llrs(args.llrs, n, form, stream_lengths))
    held = masks_for(len(llrs)) if masks_for else None
    llrs = aligned(llrs, code_for(llrs.n), held)
    for note in llrs.notes + (held.notes if held else ()):
        remark("note", note)
    for warning in llrs.warnings:
        remark("warning", warning)
    if args.scale == "auto":
        llrs, remarks = auto_scaled(llrs, code_for, held, options.noise_prior)
        for kind, text in remarks:
            remark(kind, text)
    frames, code, some_masks = sampled(llrs, SAMPLE_VALUES, code_for, held)[0]
    for warning in diagnose(frames, code, limit, llrs.form, some_masks, options):
        remark("warning", warning)
    return llrs, held


def live_capture(
    args: argparse.Namespace,
    n: int | Collection[int],
    code_for: CodeFor,
    options: Options,
    form: LlrFormat,
    limit: float | None,
    stack: ExitStack,
    *,
    stream_lengths: int | None,
) -> Iterator[LiveFrames]:
    """Return the frames in batches as they arrive, none of them empty."""
    from orbgrand import InputError
    from orbgrand._analysis import SAMPLE_VALUES, diagnose, grouped
    from orbgrand._io import open_live

    from .._terminal import remark

    if args.scale == "auto":
        raise InputError(
            "--scale auto needs the whole capture; run it on a recording, and give --live the "
            "number that it finds"
        )
    batches = stack.enter_context(open_live(args.llrs, n, form, stream_lengths))
    seen: list[LiveFrames] = []

    def warns(most: int) -> bool:
        import numpy as np

        width = max(batch.llrs.shape[1] for batch in seen)
        llrs = np.vstack([np.pad(b.llrs, [(0, 0), (0, width - b.llrs.shape[1])]) for b in seen])
        lengths, count = np.concatenate([batch.lengths for batch in seen]), max(most // width, 1)
        frames, code, _ = grouped(llrs[:count], lengths[:count], code_for)[0]
        if args.check_mask is not None:
            code = None
        for warning in (warnings := diagnose(frames, code, limit, form, None, options)):
            remark("warning", warning)
        return bool(warnings)

    def checked() -> Iterator[LiveFrames]:
        values, has_warned = 0, False
        for batch in batches:
            for note in batch.notes:
                remark("note", note)
            for warning in batch.warnings:
                remark("warning", warning)
            if not len(batch.llrs):
                continue
            yield batch
            if values < SAMPLE_VALUES:
                seen.append(batch)
                if values < _FIRST_LOOK_VALUES <= values + batch.llrs.size:
                    has_warned = warns(_FIRST_LOOK_VALUES)
                values += batch.llrs.size
        if seen and not has_warned:
            warns(SAMPLE_VALUES)

    return checked()
