"""What runs trials, and the model of the instrument."""

from typing import Protocol

import numpy as np

from .._core.options import Options
from .._core.results import Status
from .counts import Counts
from .formats import BIN_BITS
from .trial import Trial

_BATCH_BITS = 1 << 18  # of list, so that a batch's arrays stay in the cache


class Meter(Protocol):
    """The instrument round a core: the model, the compiled RTL or a board."""

    def load(self, trial: Trial, options: Options) -> None:
        """Take a trial's tables, and the code and the options to decode it with."""

    def count(self, first: int, frames: int) -> Counts:
        """Make, decode and count frames that lie within one aligned span of `MAX_RUN`."""

    def close(self) -> None:
        """Release the simulator or the serial port."""


class ModelMeter:
    """A `Meter` in the bit-accurate model."""

    def load(self, trial: Trial, options: Options) -> None:
        self._trial, self._options, self._counted = trial, options, trial.counted

    def count(self, first: int, frames: int) -> Counts:
        from .._decoders.compiled import decode_fixed_compiled

        trial, options = self._trial, self._options
        size = max(1, _BATCH_BITS // (trial.code.n * options.list_size))
        histograms = np.zeros(2 << BIN_BITS, np.int64)
        abandoned = bit_errors = queries = at_limit = 0
        for start in range(first, first + frames, size):
            sent, llrs = trial.frames(start, min(size, first + frames - start))
            output = decode_fixed_compiled(llrs, trial.code, options, trial.formats)
            errors = output.words[:, 0] ^ sent
            wrong = errors.any(axis=1)
            bins = np.searchsorted(trial.bins.tops, output.odds_wrong[:, 0])
            histograms += np.bincount(bins + (wrong << BIN_BITS), minlength=len(histograms))
            abandoned += int(np.count_nonzero(output.status == Status.ABANDONED))
            bit_errors += int((errors[wrong] & self._counted).sum())
            queries += int(output.queries.sum())
            assert output.at_limit is not None
            at_limit += int(output.at_limit.sum())
        rights, wrongs = map(tuple, histograms.reshape(2, -1).tolist())
        return Counts(
            abandoned=abandoned,
            bit_errors=bit_errors,
            queries=queries,
            right=rights,
            wrong=wrongs,
            at_limit=at_limit,
        )

    def close(self) -> None:
        pass
