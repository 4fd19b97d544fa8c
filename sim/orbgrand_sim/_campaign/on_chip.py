"""Error rates from the instrument, which makes the frames and counts the results itself."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbgrand import CoreConfig, InputError
from orbgrand._core.options import refinements
from orbgrand._core.product_code import ProductCode
from orbgrand._decoders.config import select_config
from orbgrand._decoders.limits import check_limits
from orbgrand._instrument import MAX_RUN, Meter, ModelMeter, OddsBins, Trial

from .error_rates import ErrorRates, Rates, Totals
from .receivers import kept_open
from .tally import Pace, Tally

_TOTALS = 3  # the counts that precede the two histograms
# A run has a fixed cost: a few thousand cycles, and on a board some milliseconds of the link.
_PACES = {"fixed": Pace(), "rtl": Pace(frames=256), "board": Pace(frames=4096, seconds=1)}


@dataclass(frozen=True)
class OnChipRates(ErrorRates):
    """Its counts are the abandoned frames, bit errors, queries, and both histograms."""

    on_chip = True

    def __post_init__(self) -> None:
        super().__post_init__()
        receiver = self.receiver
        if isinstance(receiver.code, ProductCode):
            raise InputError("the chip does not iterate over a product code; drop --on-chip")
        if receiver.baseline:
            raise InputError(f"no chip holds the {receiver.decoder} decoder; drop --on-chip")
        if receiver.engine not in _PACES:
            raise InputError("--on-chip runs the hardware; add --engine fixed, rtl or board")
        if receiver.port is not None and receiver.engine != "board":
            raise InputError(
                f"a port is for the board engine, not {receiver.engine}; drop one of the two"
            )
        if extras := refinements(receiver.options):
            raise InputError(f"the chip lacks {' and '.join(extras)}; use the float engine")
        remedy = (
            "drop --on-chip" if receiver.engine == "fixed" else "use the fixed engine off the chip"
        )
        check_limits(receiver.code.linear, receiver.options, "rtl", remedy)

    @property
    def pace(self) -> Pace:
        return _PACES[self.receiver.engine]

    @cached_property
    def bins(self) -> OddsBins:
        """The bins of the histograms."""
        return OddsBins(self._config.formats, self.thresholds)

    def measure(self, first: int, count: int, events: int) -> Tally:
        tally, end = Tally(), first + count
        while tally.events < events and (start := first + tally.frames) < end:
            frames = min(end - start, MAX_RUN - start % MAX_RUN)
            tally += self._run_until(start, frames, events - tally.events)
        return tally

    def histograms(self, tally: Tally) -> tuple[list[int], list[int]]:
        """Return the right and the wrong decodings in each bin. Abandoned frames are in neither."""
        right, wrong = np.array(tally.counts[_TOTALS:]).reshape(2, len(self.bins.tops))
        wrong[np.argmax(self.bins.tops)] -= tally.counts[0]
        if right.sum() + wrong.sum() + tally.counts[0] != tally.frames or wrong.min() < 0:
            raise ValueError("the histograms do not hold the frames")
        return right.tolist(), wrong.tolist()

    def rates(self, tally: Tally) -> list[Rates]:
        abandoned, bit_errors, queries = tally.counts[:_TOTALS]
        expected = abandoned + float(np.add(*self.histograms(tally)) @ self.bins.centres)
        totals = Totals(abandoned, bit_errors, queries, expected / tally.frames)
        return self._rows(tally, totals, self._failures(tally))

    def _predicted(self, tally: Tally) -> list[float | None]:
        by_bin = np.add(*self.histograms(tally)) * self.bins.centres
        return [float(by_bin[:n].sum()) for n in self.bins.kept]

    @property
    def _config(self) -> CoreConfig:
        return select_config(self.receiver.code.linear, self.receiver.preset, self.receiver.decoder)

    def _failures(self, tally: Tally) -> list[tuple[int, int]]:
        """Return the erasures and the undetected errors at each threshold."""
        right, wrong = self.histograms(tally)
        return [(tally.frames - sum(right[:n] + wrong[:n]), sum(wrong[:n])) for n in self.bins.kept]

    def _run_until(self, first: int, frames: int, events: int) -> Tally:
        """The chip counts a run as a whole, so the frame of the last event is found by halving."""
        before, rest = Tally(), self._run(first, frames)
        while before.events + rest.events >= events and rest.frames > 1:
            half = self._run(first + before.frames, rest.frames // 2)
            if before.events + half.events >= events:
                rest = half
            else:
                before, rest = before + half, rest - half
        return before + rest

    def _run(self, first: int, frames: int) -> Tally:
        key = self.configuration, self.ebn0_db, self.receiver.preset, self.receiver.port
        counts = kept_open(key, self._open).count(first, frames)
        totals = counts.abandoned, counts.bit_errors, counts.queries
        extras = {} if counts.at_limit is None else {"at_limit": counts.at_limit}
        outdated = frames * self.receiver.is_outdated(counts.at_limit)
        tally = Tally(frames, 0, (*totals, *counts.right, *counts.wrong), extras, outdated)
        # The thresholds' failures are nested, so the fewest are those that all of them share.
        is_block = self.stop_on == "block"
        events = min(is_block * erased + undetected for erased, undetected in self._failures(tally))
        return replace(tally, events=events)

    def _open(self, resources: ExitStack) -> Meter:
        receiver, config = self.receiver, self._config
        trial = Trial(
            receiver.code, self.ebn0_db, self.seed, self.channel, config.formats, self.bins
        )
        meter: Meter = ModelMeter()
        # Imported here, so that the model need not wait for Amaranth.
        if receiver.engine == "rtl":
            from .._simulators import CompiledMeter

            meter = CompiledMeter(config)
        elif receiver.engine == "board":
            from orbgrand_boards._host import BoardMeter

            meter = BoardMeter(str(receiver.port))
        resources.enter_context(closing(meter)).load(trial, receiver.options)
        return meter
