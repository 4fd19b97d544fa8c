"""A capture as LLRs, with its scale estimated if that is asked for."""

import warnings
from os import PathLike
from typing import Literal

from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError, require_range
from .._core.limits import MAX_COMPONENT_N
from .._core.types import Reals
from .._io.llrs import Layout, LlrFile, LlrFormat, Reverse, open_llrs
from .._io.masks import Masks, held_masks
from .diagnosis import SAMPLE_VALUES, unsigned_warning
from .scale import ROUGH, SCALE_VALUES, estimate_scale


def read_llrs(
    path: str | PathLike[str],
    n: int | Code,
    *,
    raw: str | None = None,
    layout: Layout = "rows",
    scale: float | Literal["auto"] = 1.0,
    negate: bool = False,
    centre: float | None = None,
    hard_bits: float | None = None,
    reverse: Reverse | None = None,
    drop_partial: bool = False,
    check_mask: ArrayLike | None = None,
) -> Reals:
    """Read a whole file, in any format that `orbgrand decode` takes, as frames x n LLRs.

    n: the length of a frame, or the code.
    raw: "float32", "float64", "int8", "uint8" or "int16", for a headerless little-endian file.
    layout: "rows" is a frame a row, or a single row or column that is one stream. "columns" is a
        frame a column. "flat" is one stream, row after row, whatever their lengths.
    centre, negate, scale: a stored value less `centre`, negated if asked, times `scale` is a
        natural-log LLR that is positive for bit 0. "auto" estimates the scale; that takes the code,
        and any `check_mask`, unless the noise is Gaussian.
    hard_bits: the file holds 0 and 1, each wrong with this probability.
    reverse: the bits of each "frame", or of each of its "bytes", are stored last first.
    drop_partial: leave out a last frame that is cut short.

    What is skipped or estimated is reported as a `UserWarning`, as are values that look like bits
    or unsigned soft values.
    """
    code, n = (n, n.n) if isinstance(n, Code) else (None, n)
    require_range("n", n, 2, MAX_COMPONENT_N**2)
    if check_mask is not None and (code is None or scale != "auto"):
        raise InputError('only scale="auto" with a code uses the check mask; give it to `decode`')
    form = LlrFormat(
        raw=raw,
        layout=layout,
        centre=centre,
        scale=1.0 if scale == "auto" else scale,
        negate=negate,
        hard_bits=hard_bits,
        reverse=reverse,
        drop_partial=drop_partial,
    )
    with open_llrs(path, n, form) as file:
        notes = list(file.notes)
        if centre is None and hard_bits is None:
            stored = file.sample(SAMPLE_VALUES // n, file.stored).astype(float)
            notes += filter(None, [unsigned_warning(stored, code)])
        if scale == "auto":
            masks = None
            if code is not None and check_mask is not None:
                masks = held_masks(check_mask, code, len(file))
            file, remarks = auto_scaled(file, code, masks)
            notes += [text for _, text in remarks]
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return file.read(0, len(file))


def auto_scaled(
    file: LlrFile, code: Code | None, masks: Masks | None
) -> tuple[LlrFile, list[tuple[str, str]]]:
    """Return the file at its estimated scale, and what to tell the user, as notes and warnings."""
    if file.form.hard_bits is not None:
        raise InputError("--hard-bits sets the size of every LLR; drop --scale")
    frames = SCALE_VALUES // file.n
    factor, error = estimate_scale(
        file.sample(frames), code, file.sample(frames, masks.read) if masks else None
    )
    remarks = [("note", f"the scale is estimated as {factor:g}, give or take {error:.1%}")]
    if error > ROUGH:
        rough = "too few frames for a good estimate of the scale, so p_error is rough"
        remarks.append(("warning", f"{rough}; give more, or give --scale a number"))
    return file.rescaled(factor), remarks
