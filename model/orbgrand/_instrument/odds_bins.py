"""The bins in which the instrument counts the log-odds that a decoding is wrong."""

from collections.abc import Iterable

import numpy as np

from .._core.errors import InputError
from .._core.formats import Formats
from .._core.types import Ints, Reals
from .formats import BIN_BITS

MAX_THRESHOLDS = 200
# In log2 of the odds. The lowest is a probability of 4e-15, and the highest one of 0.996.
_GRID = np.arange(8, -48, -0.25)


class OddsBins:
    """A grid, cut again at each threshold, so that the counts at a threshold are exact.

    tops: the largest odds code of each bin. Spare bins repeat `odds_max`, and stay empty.
    """

    def __init__(self, formats: Formats, thresholds: Iterable[float | None] = ()) -> None:
        self._formats = formats
        self._cuts = [formats.threshold_code(threshold) for threshold in thresholds]
        if len(self._cuts) > MAX_THRESHOLDS:
            raise InputError(
                f"the chip counts at up to {MAX_THRESHOLDS} thresholds, not {len(self._cuts)}; "
                "calibration.csv gives the rates between them"
            )
        grid = (_GRID * (1 << formats.log_fraction_bits)).astype(np.int64)
        while len(tops := np.union1d(grid, [*self._cuts, formats.odds_max])) > 1 << BIN_BITS:
            grid = grid[::2]
        self.tops: Ints = np.pad(tops, (0, (1 << BIN_BITS) - len(tops)), "edge")

    @property
    def kept(self) -> list[int]:
        """For each threshold, how many bins lie at or below it."""
        return [int(np.searchsorted(self.tops, cut)) + 1 for cut in self._cuts]

    @property
    def limits(self) -> Reals:
        """The largest `p_error` of each bin."""
        return self._formats.probability(self.tops)

    @property
    def centres(self) -> Reals:
        """The `p_error` at the middle of each bin. The lowest is open, and stands at its top."""
        bottoms = np.append(self.tops[0], self.tops[:-1] + 1)
        return self._formats.probability((bottoms + self.tops) // 2)
