"""Signs that LLRs are not what they claim to be: the wrong sign, scale or code, or saturation.

True LLRs foretell how often the hard decision fails each parity check: with t the product of
tanh(|LLR| / 2) over the check, the chance is (1 - t) / 2. So the checks give a likelihood for each
factor that the LLRs could be multiplied by, with no decoding. The checks of a frame are dependent,
so their log-likelihoods are averaged, not summed. By Jensen's and Markov's inequalities a factor
then beats true LLRs by a margin of e with probability below exp(-e), on any number of frames.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import _gf2
from ._code import Code
from ._engine import _checked
from ._types import Flags, Reals

SAMPLE_VALUES = 1 << 17  # enough to find a factor of two

_EVIDENCE = 14.0  # nats
_TOLERATED_FACTOR = 1.5
_OCTAVES = np.arange(-14.0, 15.0)
_LEAST_VALUES = 256  # fewer are a typed example, not a capture


def check_llrs(llrs: ArrayLike, code: Code) -> list[str]:
    """Return a warning for each sign that frames x n LLRs have the wrong sign, scale or code.

    The wrong sign leaves no trace on a code that holds the all-ones word.
    """
    frames = _checked(llrs, code)
    return diagnose(frames[:: frames.size // SAMPLE_VALUES + 1], code) if len(frames) else []


def diagnose(llrs: Reals, code: Code, limit: float | None = None, scale: float = 1.0) -> list[str]:
    """Return warnings on a sample of frames, to which `scale` has been applied.

    `limit` is the largest LLR of a fixed-point engine.
    """
    if not llrs.any():
        return ["the LLRs are all 0, which says nothing of any bit; check the capture"]
    if np.array_equal(np.unique(np.abs(llrs)), [0, scale]) and np.ptp(llrs) == scale:
        return [
            "the values are all 0 or 1, like bits; give LLRs, positive for 0 and negative for 1"
        ]
    return [*_misfit(llrs, code, scale), *_saturation(llrs, limit)]


def _saturation(llrs: Reals, limit: float | None) -> list[str]:
    sizes = np.abs(llrs[np.isfinite(llrs) & (llrs != 0)])  # certain and punctured bits aside
    if limit is not None and sizes.size and (share := np.mean(sizes > limit)) > 0.5:
        return [
            f"{share:.0%} of the LLRs saturate at this engine's limit of {limit:.3g}, so p_error "
            "is coarse; check --scale, or use the float engine"
        ]
    if sizes.size >= _LEAST_VALUES and (share := np.mean(sizes == sizes.max())) > 0.5:
        return [
            f"{share:.0%} of the LLRs saturate at magnitude {sizes.max():.3g}, so p_error is "
            "coarse; give soft values, and lower the gain before they are clipped"
        ]
    return []


def _misfit(llrs: Reals, code: Code, scale: float) -> list[str]:
    sizes = np.minimum(np.abs(llrs), 1e30)
    failed = _gf2.multiply((llrs < 0).astype(np.uint8), code.h.T) == 1
    # Negation turns the checks of odd weight. Without one, the sign leaves no trace.
    outcomes = np.stack([failed, failed ^ (code.h.sum(axis=1) % 2 == 1)])

    def fit(octaves: Reals) -> Reals:
        return np.array([_fit(sizes * 2.0**octave, code, outcomes) for octave in octaves])

    coarse = fit(_OCTAVES)
    as_given = coarse[_OCTAVES == 0, 0].item()
    best, negated = coarse.max(), coarse[:, 1].max() > coarse[:, 0].max() + _EVIDENCE / 2
    if best < as_given + _EVIDENCE:
        return []
    if best < _EVIDENCE / 2:
        return [
            "the frames fail the parity checks as often as noise would, though the LLRs are "
            "confident; check the code (--generator for G), the bit order, where frames start, "
            "the sign and the scale"
        ]

    warnings = []
    if negated:
        warnings.append("the frames fit the code better with the opposite sign; toggle --negate")
    side = int(negated)
    # Where no check fails the fit never stops rising, so take the nearest factor that is as good.
    good = _OCTAVES[coarse[:, side] > coarse[:, side].max() - 0.1]
    octaves = good[np.abs(good).argmin()] + np.arange(-0.875, 1, 0.125)
    fine = fit(octaves)[:, side]
    factor = 2.0 ** octaves[fine.argmax()]
    is_evident = fine.max() > coarse[_OCTAVES == 0, side].item() + _EVIDENCE
    if is_evident and not 1 / _TOLERATED_FACTOR <= factor <= _TOLERATED_FACTOR:
        remedy = f"try --scale {float(f'{scale * factor:.2g}'):g}"
        if not outcomes[side].any():
            remedy = "unless the frames are noise-free, raise --scale"
        size, error = ("large", "low") if factor < 1 else ("small", "high")
        warnings.append(
            f"the LLRs are too {size} for the errors in them, so p_error is too {error}; {remedy}"
        )
    return warnings


def _fit(sizes: Reals, code: Code, outcomes: Flags) -> Reals:
    """Return the log-likelihood of each set of failed checks, over that of coin tosses."""
    bias = np.exp(np.log(np.maximum(np.tanh(sizes / 2), 1e-300)) @ code.h.T) * (1 - 1e-6)
    fit: Reals = np.log1p(np.where(outcomes, -bias, bias)).mean(axis=2).sum(axis=1)
    return fit
