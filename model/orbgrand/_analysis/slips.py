"""Where the frames of a stream lie, if only their parity checks can tell."""

from dataclasses import replace

import numpy as np

from .._core.code import Code
from .._core.errors import InputError
from .._core.product_code import ProductCode
from .._core.types import MaskValues
from .._io.llrs import LlrFile
from .._io.masks import Masks
from .check_fit import EVIDENCE, CheckFit

_VALUES = 1 << 16
_TAILS = (16, 40, 100, 400)  # frames; in a long tail, those before a late loss would drown it


def aligned(file: LlrFile, code: Code | None, masks: Masks | None) -> LlrFile:
    """Return the file with its frames where the checks put them, or refuse it."""
    _require_no_slip(file, code, masks)
    if file.across is None:
        return file
    # MATLAB writes an array of columns frame after frame, and NumPy position after position.
    if code is not None:
        frames = max(_VALUES // file.n, 1)
        some_masks = masks.read(0, frames) if masks else None
        as_read, across = (
            _fit(file, read(0, frames), code, some_masks) for read in (file.stored, file.across)
        )
        if _beats(as_read, across):
            return file
        if _beats(across, as_read):
            return replace(file, stored=file.across)
    raise InputError(
        "the file is one stream, and no parity checks show in what order --by-column should take "
        "it; drop that if one frame follows another, as MATLAB's fwrite leaves them, or save a "
        ".npy or .mat"
    )


def _beats(fit: CheckFit, other: CheckFit) -> bool:
    return fit.best > other.best + EVIDENCE / 2 or fit.outdoes(max(other.best, 0))


def _require_no_slip(file: LlrFile, code: Code | None, masks: Masks | None) -> None:
    """Refuse to drop a partial frame if the last frames fit the code better from another start."""
    if file.dropped is None or code is None:
        return
    n, left = file.n, len(file.dropped)
    for frames in sorted({min(len(file), count, max(_VALUES // n, 1)) for count in _TAILS}):
        first = len(file) - frames
        stream = np.concatenate([file.stored(first, frames).ravel(), file.dropped])
        some_masks = masks.read(first, frames) if masks else None
        as_read = _fit(file, stream[:-left], code, some_masks)
        # Frames that end with the file, and those after one value too few or too many.
        for shift in dict.fromkeys((left, n - 1, 1)):
            whole = min(frames, (len(stream) - shift) // n)
            if not whole:
                continue
            part = None if some_masks is None else some_masks[:whole]
            if _beats(_fit(file, stream[shift:][: whole * n], code, part), as_read):
                raise InputError(
                    f"the last frames fit the code only if they start {min(shift, n - shift)} "
                    f"{'later' if 2 * shift <= n else 'earlier'}, so values were lost or added "
                    "before the end, and --drop-partial would shift frames; mend the file"
                )


def _fit(file: LlrFile, stream: np.ndarray, code: Code, masks: MaskValues | None) -> CheckFit:
    llrs = file.form.llrs(stream.reshape(-1, file.n))
    if isinstance(code, ProductCode):
        llrs, code = llrs.reshape(-1, code.component.n), code.component
    return CheckFit(llrs, code, masks)
