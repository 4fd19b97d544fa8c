"""Block, bit and undetected errors at several thresholds, from one pass."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy.special import betaincinv

from orbgrand import InputError, Options
from orbgrand._codes import ChannelName
from orbgrand._core.types import Bits
from orbgrand._numbered_frames import Channel

from .._calibration import CERTAINTY, probability_counts
from .receivers import Receiver, Verdicts
from .tally import Pace, Tally

_SHARED_COUNTS = 4  # those that precede each threshold's own two


@dataclass(frozen=True, kw_only=True)
class Rates:
    """One Eb/N0 at one threshold. A block error is an erasure or an undetected error."""

    ebn0_db: float
    threshold: float | None
    frames: int
    errors: int
    erasures: int  # abandoned frames included
    undetected: int
    abandoned: int
    bit_errors: int  # in the message of the word returned, erased or not
    bler: float
    bler_low: float
    bler_high: float
    uer: float
    uer_low: float
    uer_high: float
    ber: float
    mean_queries: float | None
    mean_p_error: float | None


class Totals(NamedTuple):
    """What is the same at every threshold."""

    frames: int
    abandoned: int
    bit_errors: int
    queries: int
    mean_p_error: float


@dataclass(frozen=True)
class ErrorRates:
    """An `Experiment`. Its events are those of the threshold that has the fewest."""

    receiver: Receiver
    ebn0_db: float
    seed: int = 0
    thresholds: tuple[float | None, ...] = (None,)
    stop_on: Literal["block", "undetected"] = "block"
    channel: ChannelName = "awgn"
    on_chip: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for threshold in self.thresholds:
            Options(threshold=threshold)  # refuses what is not a probability
        if self.receiver.baseline and self.thresholds != (None,):
            raise InputError(
                f"the {self.receiver.decoder} decoder has no soft output; drop the threshold"
            )

    @property
    def configuration(self) -> dict[str, object]:
        """Everything that bears on a result and that a campaign's points share."""
        shared = (f.name for f in fields(self) if f.name not in ("receiver", "ebn0_db"))
        settings = {name: getattr(self, name) for name in shared}
        return self.receiver.configuration | settings | {"on_chip": self.on_chip}

    @property
    def pace(self) -> Pace:
        """How to cut a point into tasks."""
        return Pace()

    def measure(self, first: int, count: int, events: int) -> Tally:
        """Count these frames, but end with the one that brings the events to `events`."""
        channel, tally = Channel(self.receiver.code, self.ebn0_db, self.seed, self.channel), Tally()
        for _, sent, llrs in channel.batches(first, count, self.receiver.options.list_size):
            tally += self._count(sent, self.receiver.decode(llrs), events - tally.events)
            if tally.events == events:
                break
        return tally

    def rates(self, tally: Tally) -> list[Rates]:
        """Return a row for each threshold."""
        abandoned, bit_errors, queries, predictions = tally.counts[:_SHARED_COUNTS]
        mean_p_error = predictions / (tally.frames * CERTAINTY)
        own, half = tally.counts[_SHARED_COUNTS:], len(self.thresholds)
        totals = Totals(tally.frames, abandoned, bit_errors, queries, mean_p_error)
        return self._rows(totals, zip(own[:half], own[half:], strict=True))

    def _rows(self, totals: Totals, failures: Iterable[tuple[int, int]]) -> list[Rates]:
        """`failures` are the erasures and the undetected errors at each threshold."""
        frames, abandoned, bit_errors, queries, mean_p_error = totals
        rows, is_soft = [], not self.receiver.baseline
        for threshold, (erasures, undetected) in zip(self.thresholds, failures, strict=True):
            errors = erasures + undetected
            bler_low, bler_high = confidence_interval(errors, frames)
            uer_low, uer_high = confidence_interval(undetected, frames)
            row = Rates(
                ebn0_db=self.ebn0_db,
                threshold=threshold,
                frames=frames,
                errors=errors,
                erasures=erasures,
                undetected=undetected,
                abandoned=abandoned,
                bit_errors=bit_errors,
                bler=errors / frames,
                bler_low=bler_low,
                bler_high=bler_high,
                uer=undetected / frames,
                uer_low=uer_low,
                uer_high=uer_high,
                ber=bit_errors / (frames * self.receiver.code.k),
                mean_queries=queries / frames if is_soft else None,
                mean_p_error=mean_p_error if is_soft else None,
            )
            rows.append(row)
        return rows

    def _count(self, sent: Bits, verdicts: Verdicts, wanted: int) -> Tally:
        words, accepted, soft = verdicts
        wrong = (words != sent).any(axis=1)
        limits = np.array([1.0 if limit is None else limit for limit in self.thresholds])
        erased = ~accepted | ((soft.p_error if soft is not None else 0) > limits[:, None])
        undetected = wrong & ~erased
        failed = undetected if self.stop_on == "undetected" else wrong | erased
        events = np.flatnonzero(failed.all(axis=0))[:wanted]
        end = int(events[-1]) + 1 if len(events) == wanted else len(sent)

        code, rows = self.receiver.code, np.flatnonzero(wrong[:end])
        counts = [
            end - accepted[:end].sum(),
            (code.message(words[rows]) ^ code.message(sent[rows])).sum(),
            soft.queries[:end].sum() if soft is not None else 0,
            probability_counts(soft.p_error[:end]).sum() if soft is not None else 0,
            *erased[:, :end].sum(axis=1),
            *undetected[:, :end].sum(axis=1),
        ]
        return Tally(end, len(events), tuple(map(int, counts)))


def confidence_interval(events: int, frames: int) -> tuple[float, float]:
    """Return the 95% Clopper-Pearson interval of a rate."""
    low = betaincinv(events, frames - events + 1, 0.025) if events else 0
    high = betaincinv(events + 1, frames - events, 0.975) if events < frames else 1
    return float(low), float(high)
