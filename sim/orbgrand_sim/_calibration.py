"""Predictions against outcomes, counted in whole numbers so that sums are equal in any order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbgrand._core.types import Flags, Ints, Reals

# A probability of 1, as a count.
CERTAINTY = 1 << 36
FINE_CERTAINTY = CERTAINTY**2


def probability_counts(predicted: Reals) -> Ints:
    """Return probabilities in parts of `CERTAINTY`."""
    return np.rint(predicted * CERTAINTY).astype(np.int64)


def fine_sum(predicted: Reals) -> int:
    """Return the sum of probabilities in parts of `FINE_CERTAINTY`, which no int64 could hold."""
    rest, whole = np.modf(predicted * CERTAINTY)
    return int(whole.astype(np.int64).sum()) * CERTAINTY + int(probability_counts(rest).sum())


def bin_counts(predicted: Reals, wrong: Flags, edges: Reals) -> Ints:
    """Return each bin's frames, then its errors, then its summed predictions, in one row.

    `edges` lie between the bins. A prediction on an edge counts in the lower bin.
    """
    bins = np.searchsorted(edges, predicted)
    counts = np.zeros((3, len(edges) + 1), np.int64)
    for row, values in zip(counts, (1, wrong, probability_counts(predicted)), strict=True):
        np.add.at(row, bins, np.asarray(values, np.int64))
    return counts.ravel()


@dataclass(frozen=True)
class Calibration:
    """The bins that hold a frame: their sizes, mean predictions and measured error rates."""

    frames: Reals
    predicted: Reals
    measured: Reals

    @classmethod
    def from_counts(cls, counts: Sequence[int] | Reals) -> "Calibration":
        """Read a sum of `bin_counts`."""
        table = np.array(counts, np.float64).reshape(3, -1)
        frames, errors, predictions = table[:, table[0] > 0]
        return cls(frames, predictions / CERTAINTY / frames, errors / frames)

    @property
    def error(self) -> float:
        """The expected calibration error: the mean distance of a frame's bin from the diagonal."""
        return float(np.average(np.abs(self.predicted - self.measured), weights=self.frames))
