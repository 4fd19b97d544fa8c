"""The factor that turns a demodulator's samples into LLRs, estimated from the samples.

Their sizes give it if the noise is Gaussian, or has Gaussian tails. Where it is not, as after
fading, the parity checks still give the factor that calibrates them best, but need thousands of
frames. Among frames of noise, and where the frames are few, it comes from those that decode.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core.errors import InputError
from .._core.product_code import ProductCode
from .._io.llrs import LlrFile
from .._io.masks import Masks
from .check_fit import EVIDENCE, CheckFit
from .levels import Scale, fit_levels, fit_tails, soft_sizes
from .real_frames import find_real_frames
from .sampling import CodeFor, Group, sampled

_VALUES, _MOST_VALUES = 1 << 19, 1 << 21  # the second where few frames are real
_ROUGH = 0.1  # a relative standard error above which `p_error` can be several times off
_LEAST_VALUES, _FEW_FRAMES = 16, 10
_GUESSED_LLR = 4.0  # the median, where no frame is found
_CAUTIOUS = (
    "too few frames have errors to measure the scale by, so a cautious one is taken and p_error is "
    "rough; give more, or give --scale a number"
)

Remarks = list[tuple[str, str]]


def auto_scaled(
    file: LlrFile, code_for: CodeFor, masks: Masks | None, noise_prior: float = 0.0
) -> tuple[LlrFile, Remarks]:
    """Return the file at its estimated scale, and what to tell the user, as notes and warnings."""
    if file.form.hard_bits is not None:
        raise InputError("--hard-bits sets the size of every LLR; drop --scale")
    values = min(int(_VALUES / (1 - noise_prior)), _MOST_VALUES)
    groups = list(map(_lines, sampled(file, values, code_for, masks)))
    scale, remarks = _among_noise(groups) if noise_prior else _of_all(groups)
    factor = float(f"{scale.factor:.3g}")
    said = [("note", f"the scale is estimated as {factor:g}, give or take {scale.error:.1%}")]
    if scale.tails is not None:
        said.append(("note", f"{scale.tails}, and the LLRs allow for that"))
    is_few = sum(len(group.llrs) for group in groups) < _FEW_FRAMES  # to show the noise's tails
    if (is_few or scale.error > _ROUGH) and all(kind != "warning" for kind, _ in remarks):
        rough = "too few frames for a good estimate of the scale, so p_error is rough"
        remarks.append(("warning", f"{rough}; give more, or give --scale a number"))
    return replace(file, form=replace(file.form, scale=factor, tails=scale.tails)), said + remarks


def _lines(group: Group) -> Group:
    if isinstance(code := group.code, ProductCode):
        return Group(group.llrs.reshape(-1, code.component.n), code.component)
    return group


def _among_noise(groups: Sequence[Group]) -> tuple[Scale, Remarks]:
    if (real := find_real_frames(groups)) is None:
        if not (sizes := soft_sizes([group.llrs for group in groups])).size:
            return _of_all(groups)
        warning = (
            "no frame stands out from the noise, so the scale is a guess and p_error is rough; "
            "check the code, --centre and --negate, or give --scale a number"
        )
        return Scale(_GUESSED_LLR / float(np.median(sizes)), 1.0), [("warning", warning)]
    if real.number < _FEW_FRAMES:
        return Scale(real.cautious, 0.5), [("warning", _CAUTIOUS)]
    scale = fit_tails([group.llrs for group in real.groups]) or Scale(real.factor, real.error)
    total = sum(len(group.llrs) for group in groups)
    return scale, [
        ("note", f"it is that of about {real.number:,.0f} real frames in {total:,} looked at")
    ]


def _of_all(groups: Sequence[Group]) -> tuple[Scale, Remarks]:
    sizes = soft_sizes([group.llrs for group in groups])
    has_code = groups[0].code is not None
    if sizes.size < _LEAST_VALUES:
        cause = "too few frames to estimate the scale; give more, or --scale a number"
    elif sizes.min() > sizes.max() * (1 - 1e-6):
        cause = (
            "the values are all of one size, which says nothing of the noise; give --scale a "
            "number, or for bits of 0 and 1 use --hard-bits P"
        )
    elif scale := _fitted(groups, float(np.median(sizes))):
        return scale, []
    elif has_code:
        cause = (
            "the values are not two levels in Gaussian noise, and too few frames fit the checks to "
            "estimate the scale from those; check the code and --centre, add --noise-prior if some "
            "frames are only noise, give more frames, or give --scale a number"
        )
    else:
        cause = (
            "the values are not two levels in Gaussian noise, and the scale of others comes from "
            "the checks; give the code in place of n, or give --scale a number"
        )
    may_find = sizes.size >= (1 if has_code else _LEAST_VALUES)
    real = find_real_frames(groups) if may_find else None
    if real is None or 2 * real.number < sum(len(group.llrs) for group in groups[:8]):
        raise InputError(cause)
    return Scale(real.cautious, 0.5), [("warning", _CAUTIOUS)]


def _fitted(groups: Sequence[Group], unit: float) -> Scale | None:
    """Fit the sizes, unless the checks are clearly better served by another factor."""
    samples, (llrs, code, masks) = [group.llrs for group in groups], groups[0]
    scales = [fit_tails(samples), fit_levels(samples)]
    if code is None:
        return scales[0] or scales[1]
    fit = CheckFit(llrs / unit, code, masks)
    octave, best = fit.best_octave()
    for scale in filter(None, scales):
        if scale.tails is None:
            own = fit.at(math.log2(scale.factor * unit))
        else:
            own = CheckFit(scale.tails.allowed_for(llrs * scale.factor), code, masks).at(0)
        if own[fit.side] >= best - EVIDENCE / 2:
            return scale
    return _from_checks(fit, octave, unit)


def _from_checks(fit: CheckFit, octave: float, unit: float) -> Scale | None:
    """Return the peak of the fit, and its width. Return None if it has no peak."""
    step = 0.25
    below, peak, above = (fit.at(octave + shift)[fit.side] for shift in (-step, 0, step))
    curvature = (2 * peak - below - above) / step**2
    if peak < EVIDENCE / 2 or curvature < 1 or peak < max(below, above):
        return None
    octave += (above - below) / (2 * step * curvature)
    return Scale(2.0**octave / unit, math.log(2) / math.sqrt(curvature))
