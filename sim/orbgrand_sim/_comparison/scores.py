"""Running measures of soft output, fed a batch at a time."""

import math

import numpy as np
from scipy.special import expit, logit

from orbgrand._core.types import Flags, Reals

from .._calibration import Calibration, bin_counts

# Log-odds are compared where the reference probability lies in this range.
COMPARED_RANGE = (1e-7, 0.999)
_OUTLIERS_ONE_IN = 1000
_EDGES = expit(np.arange(-14.0, 5.0))


class Score:
    """How often a decoder was wrong, and how well it predicted that."""

    def __init__(self) -> None:
        self.frames = self.errors = 0
        self._predicted = self._squares = 0.0
        self._bins = np.zeros(3 * (len(_EDGES) + 1))

    def add(self, predicted: Reals, wrong: Flags) -> None:
        """Count a batch."""
        self.frames += len(wrong)
        self.errors += int(wrong.sum())
        self._predicted += float(predicted.sum())
        self._squares += float(np.square(predicted - wrong).sum())
        self._bins += bin_counts(predicted, wrong, _EDGES)

    @property
    def bler(self) -> float:
        """The share of frames decoded wrongly or abandoned."""
        return self.errors / self.frames

    @property
    def predicted(self) -> float:
        """The mean prediction."""
        return self._predicted / self.frames

    @property
    def brier(self) -> float:
        """The mean squared difference of prediction and outcome."""
        return self._squares / self.frames

    @property
    def calibration(self) -> Calibration:
        """Measured against predicted, in bins one unit of natural log-odds wide."""
        return Calibration.from_counts(self._bins)


class Gap:
    """How far probabilities lie from a reference, in natural log-odds, over at most `frames`."""

    def __init__(self, frames: int) -> None:
        self.frames = 0
        self.lowest_ratio = math.nan  # of a probability to its reference
        self._room = frames // _OUTLIERS_ONE_IN + 1
        self._largest = np.empty(0)

    def add(self, probabilities: Reals, reference: Reals) -> None:
        """Count a batch, frames x outputs. A frame counts by its worst output in range."""
        compared = (reference >= COMPARED_RANGE[0]) & (reference <= COMPARED_RANGE[1])
        if not compared.any():
            return
        ours, theirs = probabilities[compared], reference[compared]
        self.lowest_ratio = float(np.fmin(self.lowest_ratio, (ours / theirs).min()))
        errors = np.zeros(reference.shape)
        errors[compared] = np.abs(logit(ours) - logit(theirs))
        worst = errors.max(axis=1)[compared.any(axis=1)]
        self.frames += len(worst)
        self._largest = np.sort(np.concatenate([self._largest, worst]))[-self._room :]

    @property
    def log_odds_error(self) -> float:
        """The error that 99.9% of the compared frames do not exceed."""
        if not self.frames:
            return math.nan
        return float(self._largest[-1 - self.frames // _OUTLIERS_ONE_IN])


class Excess:
    """An estimator beside the exact posterior of the same decodings.

    Given the posterior p, an estimate q has an expected Brier score of p (1 - p) + (q - p)^2.
    That needs no outcomes, so it settles on far fewer frames than the measured score.
    """

    def __init__(self) -> None:
        self.frames = 0
        self._sums = np.zeros(3)

    def add(self, estimate: Reals, exact: Reals) -> None:
        """Count a batch."""
        self.frames += len(exact)
        self._sums += np.sum([estimate, exact * (1 - exact), np.square(estimate - exact)], axis=1)

    @property
    def predicted(self) -> float:
        """The mean prediction."""
        return float(self._sums[0] / self.frames)

    @property
    def brier(self) -> float:
        """The expected Brier score."""
        return float(self._sums[1:].sum() / self.frames)


def relative_change(value: float, reference: float) -> float:
    """Return value / reference - 1, or NaN if the reference is 0."""
    return value / reference - 1 if reference else math.nan
