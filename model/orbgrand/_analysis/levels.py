"""Two levels in Gaussian noise, fitted to the sizes of samples, with or without heavy tails.

Samples of +a or -a in Gaussian noise of variance v have the LLR 2ay / v, and a few hundred give a
and v well. If a few have a larger variance, some thousands give their share and that variance too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.types import Reals
from .._io.tails import Tails
from .check_fit import EVIDENCE

_MOST_BINS, _LEAST_IN_BIN = 64, 4
_LEAST_FOR_TAILS = 5000  # values; this also keeps the fit out of a live stream's first look
_MISFIT, _TAILED_MISFIT = 0.005, 0.015  # of the distribution; tails come in other shapes too
# The most samples, and the least ratio of variances. Mild fading looks like many, a little wider.
_TAILS = ((0.1, 2.0), (0.7, 3.8))


class Scale(NamedTuple):
    """A factor, and its relative standard error."""

    factor: float
    error: float
    tails: Tails | None = None


def soft_sizes(groups: Sequence[Reals]) -> Reals:
    """Return the sizes of all values but those of certain and punctured bits."""
    return np.concatenate([np.abs(llrs[np.isfinite(llrs) & (llrs != 0)]) for llrs in groups])


def fit_levels(groups: Sequence[Reals]) -> Scale | None:
    """Fit frames x n samples, of any lengths. Return None if they are not of that kind."""
    histogram = _Histogram(groups, into_tail=False)
    return histogram.scale(histogram.fit()[0]) if histogram.is_usable else None


def fit_tails(groups: Sequence[Reals]) -> Scale | None:
    """Do the same, but return None unless heavy tails are evident."""
    if not _has_outliers(groups):
        return None
    histogram = _Histogram(groups, into_tail=True)
    if not histogram.is_usable:
        return None
    plain, plain_fit = histogram.fit()
    logs, fit = histogram.fit([*(plain - [0, 0.1]), math.log(0.02), math.log(3)])
    *_, share, widening = _parameters(logs)
    is_tail = any(share < most and widening**2 > least for most, least in _TAILS)
    return histogram.scale(logs) if is_tail and fit > plain_fit + EVIDENCE else None


def _has_outliers(groups: Sequence[Reals]) -> bool:
    """Whether too many sizes are very large, and not just those of some frames or positions."""
    if (sizes := soft_sizes(groups)).size < _LEAST_FOR_TAILS:
        return False
    middle, high, higher = np.quantile(sizes, [0.5, 0.75, 0.95])
    deviation = (higher - high) / 0.97
    bound = higher + 2.35 * deviation  # four deviations above the level
    bound = min(bound, 0.99 * sizes.max())  # clipping may hide them
    if np.sum(sizes > bound) < 5 + 1e-4 * sizes.size:
        return False
    for axis in (0, 1):
        neighbours = []
        for llrs in (np.abs(llrs) for llrs in groups if llrs.shape[axis] > 4):
            medians = np.broadcast_to(np.median(llrs, axis, keepdims=True), llrs.shape)
            neighbours += medians[np.isfinite(llrs) & (llrs > bound)].tolist()
        if neighbours and np.mean(neighbours) > middle + deviation / 2:
            return False
    return True


def _parameters(logs: Sequence[float] | Reals) -> tuple[float, float, float, float]:
    """Return the level, the deviation, the share of wider samples, and how much wider they are."""
    level, deviation, *tails = np.exp(np.clip(logs, -30, 30))
    odds, widening = tails or (0.0, 1.0)
    return level, deviation, odds / (1 + odds), widening


class _Histogram:
    """Bins are cut between values and the last is open, so rounding and clipping bias nothing."""

    def __init__(self, groups: Sequence[Reals], *, into_tail: bool) -> None:
        ordered = np.sort(soft_sizes(groups))
        self._unit, self._size = float(np.median(ordered)), ordered.size
        ordered /= self._unit
        bins = max(min(_MOST_BINS, self._size // _LEAST_IN_BIN), 1)
        ranks = np.arange(1, bins) * self._size // bins
        if into_tail:  # ever smaller bins at both ends, where the tails show
            few = self._size // bins >> np.arange(1, 20)
            ranks = np.r_[ranks, few[few > 2], self._size - few[few > 2]]
        cuts = np.unique(ordered.searchsorted(ordered[ranks]))
        # Bytes centred on 128 clip at 127 on one side and 128 on the other.
        is_clipped = np.mean(ordered == ordered[-1]) > (1 / self._size if into_tail else 1 / bins)
        cuts = cuts[(cuts > 0) & ~(is_clipped & (ordered[cuts - 1] > 0.99 * ordered[-1]))]
        self.is_usable = len(cuts) >= 3 + 2 * into_tail
        # Zeros may be punctured bits, so the fit leaves out all that rounds to 0.
        lowest = ordered[0] / 2 if not all(llrs.all() for llrs in groups) else 0.0
        self._edges = np.r_[lowest, (ordered[cuts - 1] + ordered[cuts]) / 2, np.inf]
        self._seen = np.diff(np.r_[0, cuts, self._size]) / self._size

    def fit(self, start: Sequence[float] = ()) -> tuple[Reals, float]:
        """Return the logs of the likeliest parameters, and their log-likelihood."""
        from scipy.optimize import minimize

        first = np.array(start or np.log([1.0, (self._edges[-2] - self._edges[1]) / 3]))
        simplex = first + np.eye(len(first) + 1, len(first)) * [0.1, 0.1, 0.5, 0.3][: len(first)]
        settings = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-10}

        def cost(logs: Reals) -> float:
            return float(-self._seen @ np.log(self._shares(logs)))

        best = minimize(cost, first, method="Nelder-Mead", options=settings)
        return best.x, -best.fun * self._size

    def scale(self, logs: Reals) -> Scale | None:
        """Return the scale of these parameters, if they fit."""
        (level, deviation, share, widening), expected = _parameters(logs), self._shares(logs)
        misfit = np.abs(np.cumsum(self._seen - expected)).max()
        if (
            misfit > (_TAILED_MISFIT if share else _MISFIT) + 1 / math.sqrt(self._size)
            or level < deviation / 2
        ):
            return None
        steps = np.diag([min(deviation / level, 1.0), 1.0, 1.0, 1.0][: len(logs)]) * 1e-4
        slopes = np.array([(self._shares(logs + step) - expected) / step.sum() for step in steps])
        information = self._size * (slopes / expected) @ slopes.T
        powers = np.array([1.0, -2.0, 0, 0][: len(logs)])  # of each parameter, in the scale
        error = math.sqrt(abs(powers @ np.linalg.pinv(information) @ powers))
        factor = 2 * level / deviation**2
        tails = Tails(factor * level, share, widening**2) if share else None
        return Scale(factor / self._unit, error, tails)

    def _shares(self, logs: Reals) -> Reals:
        from scipy.special import ndtr

        level, deviation, share, widening = _parameters(logs)

        def below(deviation: float) -> Reals:
            upper, lower = (ndtr((side * self._edges - level) / deviation) for side in (1, -1))
            chances: Reals = upper - lower
            return chances

        mixed = (1 - share) * below(deviation) + share * below(deviation * widening)
        within: Reals = np.maximum(np.diff(mixed), 1e-15)
        return within / float(within.sum())
