"""Signs that LLRs are not what they claim to be: the wrong centre, sign, scale, order or code."""

import math
from functools import partial
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from .._core import gf2
from .._core.code import Code
from .._core.errors import InputError
from .._core.masks import checked_masks
from .._core.options import Options
from .._core.product_code import ProductCode
from .._core.protocol_code import lengths_of, of_length
from .._core.types import MaskValues, Reals
from .._engines.engine import checked_llrs
from .._engines.rows import Frames, by_length, checked_rows, refuse_nan
from .._io.llr_format import LlrFormat, Reverse, reversed_bits
from .check_fit import EVIDENCE, OCTAVES, CheckFit
from .levels import fit_tails
from .sampling import grouped

SAMPLE_VALUES = 1 << 17  # enough to find a factor of two

_TOLERATED_FACTOR = 1.5
_LEAST_VALUES = 256  # fewer are a typed example, not a capture
_LEAST_FOR_SHAPE = 24  # values; fewer fall into two humps by chance
_GOOD_FIT = 0.2  # nats a frame, of at most ln 2; no misreading gets this far


def check_llrs(llrs: Frames, code: Code, *, check_mask: ArrayLike | None = None) -> list[str]:
    """Return a warning for each sign that frames x n LLRs are misread, or are of another code.

    The wrong sign leaves no trace on a code that holds the all-ones word. With `crc:any`, give
    a list of rows; those of the commonest length are judged.
    """
    if not isinstance(code, Code):
        raise InputError("give one code that `make_code` has made, and the frames of that code")
    if len(lengths_of(code)) == 1:
        frames = checked_llrs(llrs, code)
        lengths = np.full(len(frames), code.n)
    else:
        frames, lengths = rows = checked_rows(llrs, None)
        refuse_nan(rows)
        by_length([code], lengths)
    sample, masks = slice(None, None, frames.size // SAMPLE_VALUES + 1), None
    if check_mask is not None:
        masks = checked_masks(check_mask, of_length(code), len(frames))[sample]
    groups = grouped(frames[sample], lengths[sample], partial(of_length, code), masks)
    return diagnose(groups[0].llrs, groups[0].code, masks=groups[0].masks) if groups else []


def diagnose(
    llrs: Reals,
    code: Code | None,
    limit: float | None = None,
    form: LlrFormat | None = None,
    masks: MaskValues | None = None,
    options: Options | None = None,
) -> list[str]:
    """Return warnings on a sample of frames, to which `form` has been applied.

    `limit` is the largest LLR of a fixed-point engine. Without a code, only the values are judged.
    """
    form = form or LlrFormat()
    if isinstance(code, ProductCode):
        llrs, code = llrs.reshape(-1, code.component.n), code.component
    if not llrs.any():
        return ["the LLRs are all 0, which says nothing of any bit; check the capture"]
    with np.errstate(over="ignore"):
        stored = llrs / (-form.scale if form.negate else form.scale)
    is_plain = form.centre is None and form.hard_bits is None
    if warning := _like_bits(stored) or (is_plain and _uncentred(stored, code, masks)):
        return [warning]
    noise_prior = options.noise_prior if options else 0.0
    fit = None if code is None else CheckFit(llrs, code, masks, noise_prior)
    if code is not None and fit is not None and fit.best < _GOOD_FIT * len(llrs):
        if warning := _misordered(llrs, code, masks, form, fit):
            return [warning]
        if is_plain and (warning := _wrapped(stored, code, masks, fit)):
            return [warning]
    saturation = [] if form.hard_bits else _saturation(llrs, limit)
    if saturation and (options is None or options.order != "flips"):
        saturation[0] += (
            ". Ties also make this order miss errors that the code can correct; add --decoder gcd "
            "--order flips"
        )
    misfit = _misfit(fit, form, has_noise=noise_prior > 0) if fit else []
    if form.tails is None and (warning := _heavy_tails(llrs, code, masks, fit)):
        # No factor mends tails, so advice on the scale would mislead.
        misfit = [*(each for each in misfit if "too large" not in each), warning]
    return [*misfit, *saturation]


def unsigned_warning(stored: Reals, code: Code | None) -> str | None:
    """Return a warning if a sample of frames, as stored, holds bits or unsigned soft values."""
    if isinstance(code, ProductCode):
        stored, code = stored.reshape(-1, code.component.n), code.component
    return _like_bits(stored) or _uncentred(stored, code, None)


def _like_bits(stored: Reals) -> str | None:
    if not (np.array_equal(np.unique(np.abs(stored)), [0, 1]) and np.ptp(stored) == 1):
        return None
    return (
        "the values are all 0 or 1, like bits; add --hard-bits P, where P is the chance that a bit "
        "is wrong"
    )


def _uncentred(stored: Reals, code: Code | None, masks: MaskValues | None) -> str | None:
    """Tell unsigned soft values, which have two humps, from the one of an all-zero simulation."""
    if stored.size < _LEAST_FOR_SHAPE or not 0 <= stored.min() < stored.max() < 2**32:
        return None
    is_whole = np.allclose(stored, np.round(stored))
    centre = 2.0 ** math.ceil(math.log2(round(stored.max()) + 1 if is_whole else stored.max())) / 2
    share = np.mean(stored > centre)
    if not 0.05 < share < 0.95 or stored.std() < centre / 16:
        return None
    standard = (stored - stored.mean()) / stored.std()
    # Kurtosis less squared skewness is 1 for two points, and 3 for a Gaussian.
    humps = np.mean(standard**4) - np.mean(standard**3) ** 2
    is_evident = humps < np.clip(2.6 - 12 / math.sqrt(stored.size), 1.4, 2.0)
    is_evident &= stored.std() > centre / 4 or np.unique(stored).size > 4
    if not is_evident and code is not None and 0.35 < share < 0.65:
        fit = CheckFit(stored - centre, code, masks)
        is_evident = fit.outdoes(0.0) and fit.best > 0.01 * len(stored)
    if not is_evident:
        return None
    return (
        f"no value is negative, and they lie on both sides of {centre:g} like unsigned soft "
        f"values, so the results are wrong; add --centre {centre:g} --scale auto, with --negate if "
        "high means 1, and --raw uint8 for bare bytes"
    )


def _wrapped(stored: Reals, code: Code, masks: MaskValues | None, fit: CheckFit) -> str | None:
    """Unsigned bytes read as signed keep their hard decisions, but the least sure seem surest."""
    if not (64 < np.abs(stored).max() < 128.5 and np.allclose(stored, np.round(stored))):
        return None
    if not CheckFit(np.round(stored) % 256 - 127.5, code, masks).outdoes(fit.best):
        return None
    return (
        "the values fit the code as unsigned bytes, not as signed ones; use --raw uint8 --centre "
        "128 --scale auto, with --negate if 255 is a sure 1"
    )


def _misordered(
    llrs: Reals, code: Code, masks: MaskValues | None, form: LlrFormat, fit: CheckFit
) -> str | None:
    stored = llrs if form.reverse is None else reversed_bits(llrs, form.reverse)
    orders: list[Reverse | None] = [None, *get_args(Reverse)]
    for order in orders:
        if order == form.reverse or (form.reverse is None and _is_symmetric(code, order)):
            continue
        other = CheckFit(stored if order is None else reversed_bits(stored, order), code, masks)
        if other.outdoes(max(fit.best, 0.0)):
            how, remedy = {
                None: ("in the order stored", "drop --reverse"),
                "frame": ("with each frame reversed", "add --reverse frame"),
                "bytes": ("with the bits of each byte reversed", "add --reverse bytes"),
            }[order]
            return (
                "the frames fail the parity checks as often as noise would, but pass in another "
                f"bit order, {how}; {remedy}" + ", and toggle --negate" * other.side
            )
    return None


def _is_symmetric(code: Code, order: Reverse | None) -> bool:
    """Whether every frame is still a frame in this order."""
    words = np.vstack([code.g ^ code.offset, code.offset])
    turned = reversed_bits(words, order) if order else words
    return not gf2.multiply(turned ^ code.offset, code.h.T).any()


def _heavy_tails(
    llrs: Reals, code: Code | None, masks: MaskValues | None, fit: CheckFit | None
) -> str | None:
    if (scale := fit_tails([llrs])) is None or scale.tails is None:
        return None
    if code is not None and fit is not None:  # after fading, the large LLRs are true
        allowing = CheckFit(scale.tails.allowed_for(llrs * scale.factor), code, masks)
        if allowing.at(0)[fit.side] < fit.at(0)[fit.side] - EVIDENCE / 4:
            return None
    return f"{scale.tails}, so p_error is too low; --scale auto allows for most such tails"


def _saturation(llrs: Reals, limit: float | None) -> list[str]:
    sizes = np.abs(llrs[np.isfinite(llrs) & (llrs != 0)])  # certain and punctured bits aside
    if limit is not None and sizes.size and (share := np.mean(sizes > limit)) > 0.5:
        return [
            f"{share:.0%} of the LLRs saturate at this engine's limit of {limit:.3g}, so p_error "
            "is coarse; check --scale, or use the float engine"
        ]
    # Bytes centred on 128 clip at 127 on one side and 128 on the other.
    if sizes.size >= _LEAST_VALUES and (share := np.mean(sizes > 0.99 * sizes.max())) > 0.5:
        return [
            f"{share:.0%} of the LLRs saturate at magnitude {sizes.max():.3g}, so p_error is "
            "coarse and can be too low; give soft values, and lower the gain before they are "
            "clipped, or for hard bits use --decoder gcd --order flips"
        ]
    return []


def _misfit(fit: CheckFit, form: LlrFormat, *, has_noise: bool) -> list[str]:
    as_given = fit.coarse[OCTAVES == 0][0]
    if fit.best < as_given[0] + EVIDENCE:
        return []
    if fit.best < EVIDENCE / 2 and form.hard_bits is not None:
        return [
            "the bits fail more parity checks than --hard-bits foretells, so p_error is too low; "
            "raise it, or check the code, --check-mask, the bit order and where frames start"
        ]
    if fit.best < EVIDENCE / 2:
        return [
            "the frames fail the parity checks as often as noise would, though the LLRs are "
            "confident; check the code (--generator for G; a CRC's init, xorout and reflect), "
            "--check-mask, the bit order, where frames start, the sign and the scale"
            + ". If the bytes are unsigned, use --raw uint8 --centre 128"
            * (form.raw == "int8")
        ]

    warnings = []
    if fit.side:
        warnings.append("the frames fit the code better with the opposite sign; toggle --negate")
    octave, best = fit.best_octave()
    factor = 2.0**octave
    if best > as_given[fit.side] + EVIDENCE and abs(octave) > math.log2(_TOLERATED_FACTOR):
        remedy = f"try --scale {float(f'{form.scale * factor:.2g}'):g}"
        if form.hard_bits is not None:
            odds = (form.hard_bits / (1 - form.hard_bits)) ** factor
            remedy = f"try --hard-bits {min(odds / (1 + odds), 0.49):.2g}"
        if has_noise and form.hard_bits is None:  # more noise than the prior says would mislead
            remedy = "try --scale auto" + ", or a higher --noise-prior" * (factor < 1)
        if not fit.failed[fit.side].any():
            change = "raise --scale" if form.hard_bits is None else "lower --hard-bits"
            remedy = f"unless the frames are noise-free, {change}"
        size, error = ("large", "low") if factor < 1 else ("small", "high")
        warnings.append(
            f"the LLRs are too {size} for the errors in them, so p_error is too {error}; {remedy}"
        )
    return warnings
