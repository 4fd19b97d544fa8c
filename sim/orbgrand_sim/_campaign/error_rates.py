"""Block, bit and undetected errors at several thresholds, from one pass."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy.special import betaincinv

from orbgrand import Decoding, InputError, Options
from orbgrand._codes import ChannelName
from orbgrand._core.product_code import searched_code
from orbgrand._core.types import Bits, Flags, Reals
from orbgrand._numbered_frames import Channel

from .._calibration import CERTAINTY, FINE_CERTAINTY, fine_sum, probability_counts
from .receivers import Receiver, Verdicts
from .tally import Pace, Tally

_ENTRIES_A_SECOND = 1 << 23
_SHARED_COUNTS = 4  # those that precede each threshold's own two


@dataclass(frozen=True, kw_only=True)
class Rates:
    """One Eb/N0 at one threshold. A block error is an erasure or an undetected error.

    A figure is None unless it was counted on every frame.
    """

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
    predicted_undetected: float | None  # the sum of `p_error` over the frames not erased
    ml_errors: int | None  # frames whose codeword is likelier than the one sent, erased or not
    ml_bound: float | None  # their rate, below which no decoder's BLER can lie
    at_limit: int | None  # frames whose search the query limit ended
    errors_at_limit: int | None
    outdated_frames: int  # decoded before the decoder's latest correction


class Totals(NamedTuple):
    """What is the same at every threshold."""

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
        object.__setattr__(self, "receiver", self.receiver.searching_for(self.thresholds))

    @property
    def configuration(self) -> dict[str, object]:
        """Everything that bears on a result and that a campaign's points share."""
        shared = (f.name for f in fields(self) if f.name not in ("receiver", "ebn0_db"))
        settings = {name: getattr(self, name) for name in shared}
        return self.receiver.configuration | settings | {"on_chip": self.on_chip}

    @property
    def pace(self) -> Pace:
        """How to cut a point into tasks. Each pays for G, so a long code's take longer."""
        code = searched_code(self.receiver.code)
        return Pace(seconds=max(Pace.seconds, code.n * code.k / _ENTRIES_A_SECOND))

    def measure(self, first: int, count: int, events: int) -> Tally:
        """Count these frames, but end with the one that brings the events to `events`."""
        channel, tally = Channel(self.receiver.code, self.ebn0_db, self.seed, self.channel), Tally()
        for _, sent, llrs in channel.batches(first, count, self.receiver.options.list_size):
            tally += self._count(sent, llrs, self.receiver.decode(llrs), events - tally.events)
            if tally.events == events:
                break
        return tally

    def rates(self, tally: Tally) -> list[Rates]:
        """Return a row for each threshold."""
        abandoned, bit_errors, queries, predictions = tally.counts[:_SHARED_COUNTS]
        mean_p_error = predictions / (tally.frames * CERTAINTY)
        own, half = tally.counts[_SHARED_COUNTS:], len(self.thresholds)
        totals = Totals(abandoned, bit_errors, queries, mean_p_error)
        return self._rows(tally, totals, zip(own[:half], own[half:], strict=True))

    def _predicted(self, tally: Tally) -> list[float | None]:
        """Return the sum of `p_error` over the frames that each threshold keeps."""
        sums = (tally.extras.get(f"predicted_{index}") for index in range(len(self.thresholds)))
        return [
            None if parts is None else parts / FINE_CERTAINTY * (threshold or 1)
            for parts, threshold in zip(sums, self.thresholds, strict=True)
        ]

    def _rows(
        self, tally: Tally, totals: Totals, failures: Iterable[tuple[int, int]]
    ) -> list[Rates]:
        """`failures` are the erasures and the undetected errors at each threshold."""
        abandoned, bit_errors, queries, mean_p_error = totals
        frames, ml_errors = tally.frames, tally.extras.get("ml_errors")
        rows, is_soft = [], not self.receiver.baseline
        by_threshold = zip(self.thresholds, failures, self._predicted(tally), strict=True)
        for index, (threshold, (erasures, undetected), predicted) in enumerate(by_threshold):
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
                predicted_undetected=predicted,
                ml_errors=ml_errors,
                ml_bound=None if ml_errors is None else ml_errors / frames,
                at_limit=tally.extras.get("at_limit"),
                errors_at_limit=tally.extras.get(f"errors_at_limit_{index}"),
                outdated_frames=tally.outdated,
            )
            rows.append(row)
        return rows

    def _count(self, sent: Bits, llrs: Reals, verdicts: Verdicts, wanted: int) -> Tally:
        words, accepted, soft, is_outdated = verdicts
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
        likelier = _is_likelier(words[rows], sent[rows], llrs[rows]) & accepted[rows]
        extras = {"ml_errors": int(likelier.sum())}
        if soft is not None:
            extras |= self._soft_counts(soft, wrong[:end], erased[:, :end])
        return Tally(end, len(events), tuple(map(int, counts)), extras, end * is_outdated)

    def _soft_counts(self, soft: Decoding, wrong: Flags, erased: Flags) -> dict[str, int]:
        """Count the first frames of `soft`, as many as `wrong` has."""
        extras, p_error = {}, soft.p_error[: len(wrong)]
        for index, threshold in enumerate(self.thresholds):
            # In parts of the threshold, so that the lowest has as many digits as the highest.
            extras[f"predicted_{index}"] = fine_sum(p_error[~erased[index]] / (threshold or 1))
        if soft.at_limit is not None:
            cut = np.flatnonzero(soft.at_limit[: len(wrong)])
            extras["at_limit"] = len(cut)
            for index, errors in enumerate((wrong[cut] | erased[:, cut]).sum(axis=1)):
                extras[f"errors_at_limit_{index}"] = int(errors)
        return extras


def _is_likelier(words: Bits, sent: Bits, llrs: Reals) -> Flags:
    lead: Reals = ((sent.astype(np.int8) - words.astype(np.int8)) * llrs).sum(axis=1)
    return lead > 0


def confidence_interval(events: int, frames: int) -> tuple[float, float]:
    """Return the 95% Clopper-Pearson interval of a rate."""
    low = betaincinv(events, frames - events + 1, 0.025) if events else 0
    high = betaincinv(events + 1, frames - events, 0.975) if events < frames else 1
    return float(low), float(high)
