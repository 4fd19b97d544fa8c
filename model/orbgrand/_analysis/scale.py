"""The factor that turns a demodulator's samples into LLRs, estimated from the samples.

Samples of +a or -a in Gaussian noise of variance v have the LLR 2ay / v, and a few hundred give a
and v well. Where they are not Gaussian, as after fading, the parity checks still give
the factor that calibrates them best, but need thousands of frames.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.product_code import ProductCode
from .._core.types import Reals
from .._io.llrs import LlrFile
from .._io.masks import Masks
from .check_fit import EVIDENCE, CheckFit
from .sampling import CodeFor, sampled

SCALE_VALUES = 1 << 19
ROUGH = 0.1  # a relative standard error above which `p_error` can be several times off

_LEAST_VALUES = 16
_MOST_BINS, _LEAST_IN_BIN = 64, 4


class Scale(NamedTuple):
    """A factor, and its relative standard error."""

    factor: float
    error: float


def auto_scaled(
    file: LlrFile, code_for: CodeFor | Code, masks: Masks | None, noise_prior: float = 0.0
) -> tuple[LlrFile, list[tuple[str, str]]]:
    """Return the file at its estimated scale, and what to tell the user, as notes and warnings."""
    if file.form.hard_bits is not None:
        raise InputError("--hard-bits sets the size of every LLR; drop --scale")
    lookup = (lambda _: code_for) if isinstance(code_for, Code) else code_for
    factor, error = estimate_scale(*sampled(file, SCALE_VALUES, lookup, masks)[0])
    remarks = [("note", f"the scale is estimated as {factor:g}, give or take {error:.1%}")]
    if error > ROUGH:
        rough = "too few frames for a good estimate of the scale, so p_error is rough"
        remarks.append(("warning", f"{rough}; give more, or give --scale a number"))
    return file.rescaled(factor), remarks


def estimate_scale(samples: Reals, code: Code | None, check_mask: ArrayLike | None) -> Scale:
    """Estimate the scale of frames x n samples, or say why it cannot be done."""
    if isinstance(code, ProductCode):
        samples, code = samples.reshape(-1, code.component.n), code.component
    sizes = np.abs(samples[np.isfinite(samples) & (samples != 0)])  # certain and punctured aside
    if sizes.size < _LEAST_VALUES:
        raise InputError("too few frames to estimate the scale; give more, or --scale a number")
    unit = float(np.median(sizes))
    if sizes.min() > sizes.max() * (1 - 1e-6):
        raise InputError(
            "the values are all of one size, which says nothing of the noise; give --scale a "
            "number, or for bits of 0 and 1 use --hard-bits P"
        )
    scale = _from_sizes(sizes / unit, has_zeros=not samples.all())
    if code is not None:
        fit = CheckFit(samples / unit, code, check_mask)
        octave, best = fit.best_octave()
        if scale is None or fit.at(math.log2(scale.factor))[fit.side] < best - EVIDENCE / 2:
            scale = _from_checks(fit, octave)
    if scale is None:
        raise InputError(
            "the values are not two levels in Gaussian noise, and "
            + (
                "too few frames fit the checks to estimate the scale from those; check the code "
                "and --centre, give more frames, or give --scale a number"
                if code is not None
                else "the scale of others comes from the checks; give the code in place of n"
            )
        )
    return Scale(float(f"{scale.factor / unit:.3g}"), scale.error)


def _from_sizes(sizes: Reals, has_zeros: bool) -> Scale | None:
    """Fit a and v to a histogram. Return None if the samples are not of that kind.

    The bins are cut between values and the last is open, so rounding and clipping bias nothing.
    """
    from scipy.optimize import minimize
    from scipy.special import ndtr

    ordered = np.sort(sizes)
    bins = min(_MOST_BINS, sizes.size // _LEAST_IN_BIN)
    cuts = np.unique(ordered.searchsorted(ordered[np.arange(1, bins) * sizes.size // bins]))
    # Bytes centred on 128 clip at 127 on one side and 128 on the other.
    is_clipped = np.mean(ordered == ordered[-1]) > 1 / bins
    cuts = cuts[(cuts > 0) & ~(is_clipped & (ordered[cuts - 1] > 0.99 * ordered[-1]))]
    if len(cuts) < 3:
        return None
    # Zeros may be punctured bits, so the fit leaves out all that rounds to 0.
    edges = np.r_[has_zeros * ordered[0] / 2, (ordered[cuts - 1] + ordered[cuts]) / 2, np.inf]
    seen = np.diff(np.r_[0, cuts, sizes.size]) / sizes.size

    def shares(logs: Reals) -> Reals:
        level, deviation = np.exp(np.clip(logs, -30, 30))
        below = ndtr((edges - level) / deviation) - ndtr((-edges - level) / deviation)
        within: Reals = np.maximum(np.diff(below), 1e-15)
        return within / float(within.sum())

    start = np.log([1.0, (edges[-2] - edges[1]) / 3])
    settings = {"initial_simplex": start + 0.1 * np.eye(3, 2), "xatol": 1e-6, "fatol": 1e-10}
    logs = minimize(
        lambda logs: -seen @ np.log(shares(logs)), start, method="Nelder-Mead", options=settings
    ).x
    (level, deviation), expected = np.exp(logs), shares(logs)
    misfit = np.abs(np.cumsum(seen - expected)).max()
    if misfit > 0.005 + 1 / math.sqrt(sizes.size) or level < deviation / 2:
        return None

    steps = np.diag([min(deviation / level, 1.0), 1.0]) * 1e-4
    slopes = np.array([(shares(logs + step) - expected) / step.sum() for step in steps])
    information = sizes.size * (slopes / expected) @ slopes.T
    powers = np.array([1.0, -2.0])  # of the level and the deviation, in the scale
    error = math.sqrt(abs(powers @ np.linalg.pinv(information) @ powers))
    return Scale(2 * level / deviation**2, error)


def _from_checks(fit: CheckFit, octave: float) -> Scale | None:
    """Return the peak of the fit, and its width. Return None if it has no peak."""
    step = 0.25
    below, peak, above = (fit.at(octave + shift)[fit.side] for shift in (-step, 0, step))
    curvature = (2 * peak - below - above) / step**2
    if peak < EVIDENCE / 2 or curvature < 1 or peak < max(below, above):
        return None
    octave += (above - below) / (2 * step * curvature)
    return Scale(2.0**octave, math.log(2) / math.sqrt(curvature))
