"""Figures 1 and 2: measured against predicted error rates."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from orbgrand import Decoding, make_code
from orbgrand._analysis import forney
from orbgrand._core.types import Bits, Flags, Reals
from orbgrand._numbered_frames import Channel

from .._calibration import Calibration, bin_counts
from .._campaign.runner import Stop
from .._campaign.tally import Tally
from .figure import Check, Decoders, PaperFigure, Run

TOLERANCE = 0.04
CHECKED_FRAMES = 5000
_DRAWN_FRAMES = 300
_EDGES = np.arange(1, 20) / 20
_FRAMES = {2.0: 500_000, 4.0: 1_500_000}  # a quieter channel leaves fewer in the upper bins
_QUICK_FRAMES = {2.0: 2000, 4.0: 8000}  # enough to check the lowest bin at 4 dB
_FRAMES_A_RANDOM_CODE = 1000


class _Curve(NamedTuple):
    estimator: str
    family: str
    list_size: int
    ebn0_db: float

    @property
    def label(self) -> str:
        estimator = "Forney" if self.estimator == "forney" else "ORBGRAND"
        family = {"rlc": "RLC", "ebch": "eBCH"}[self.family]
        return f"{estimator}, {family}, L = {self.list_size}, {self.ebn0_db:g} dB"


@dataclass(frozen=True)
class _Binning:
    """An `Experiment` with no events. A random code is drawn anew every so many frames."""

    curve: _Curve
    decoders: Decoders
    seed: int

    def measure(self, first: int, count: int, events: int) -> Tally:
        estimator, family, list_size, ebn0_db = self.curve
        tally, end = Tally(), first + count
        span = _FRAMES_A_RANDOM_CODE if family == "rlc" else end
        for index in range(first // span, -(-end // span)):
            seed = f",seed={self.seed << 32 | index}" if family == "rlc" else ""
            code = make_code(f"{family}:64,57{seed}")
            receiver = self.decoders.receiver(code, list_size)
            channel = Channel(code, ebn0_db, self.seed)
            start, stop = max(first, index * span), min(end, (index + 1) * span)
            for _, sent, llrs in channel.batches(start, stop - start, list_size):
                decoding = receiver.decode(llrs).soft
                assert decoding is not None
                counts = bin_counts(*_predictions(estimator, decoding, sent), _EDGES)
                tally += Tally(len(sent), 0, tuple(counts.tolist()))
        return tally


def _predictions(estimator: str, decoding: Decoding, sent: Bits) -> tuple[Reals, Flags]:
    """Return the predicted probability of an error in each frame, and whether there was one."""
    if estimator == "grand-list":
        listed = (decoding.candidates == sent[:, None]).all(axis=2) & (decoding.p_candidate > 0)
        return decoding.p_not_in_list, ~listed.any(axis=1)
    wrong = (decoding.codeword != sent).any(axis=1)
    return forney(decoding) if estimator == "forney" else decoding.p_error, wrong


class CalibrationFigure(PaperFigure):
    """Each bin is set against the published curve at the bin's own mean prediction."""

    def __init__(self, number: int) -> None:
        super().__init__(number, "calibration.csv")
        self.title = (
            "predicted and measured BLER, random (64,57) codes"
            if number == 1
            else "predicted and measured list errors, (64,57) codes"
        )
        points = defaultdict(list)
        for row in self._published:
            curve = _Curve(
                row["estimator"], row["code"], int(row["list_size"]), float(row["ebn0_db"])
            )
            points[curve].append((float(row["predicted"]), float(row["measured"])))
        self._curves = {curve: np.array(sorted(pairs)).T for curve, pairs in points.items()}

    def runs(self, decoders: Decoders, seed: int) -> Iterator[Run]:
        for curve in self._curves:
            stop = Stop(1, _FRAMES[curve.ebn0_db])
            experiment = _Binning(curve, decoders, seed)
            checks = partial(self._checks, curve)
            yield Run(curve.label, experiment, stop, checks, _QUICK_FRAMES[curve.ebn0_db])

    def _checks(self, curve: _Curve, tally: Tally) -> list[Check]:
        bins = Calibration.from_counts(tally.counts)
        # Every curve starts at the origin. Past its last point it goes on beside the diagonal.
        x, y = np.pad(self._curves[curve], [(0, 0), (1, 0)])
        expected = bins.predicted + np.interp(bins.predicted, x, y - x)
        return [
            Check(
                figure=self.number,
                curve=curve.label,
                metric="error rate",
                x=predicted,
                measured=measured,
                published=published,
                distance=measured - published,
                tolerance=TOLERANCE,
                evidence=int(frames),
                checked=frames >= CHECKED_FRAMES,
            )
            for frames, predicted, measured, published in np.transpose(
                [bins.frames, bins.predicted, bins.measured, expected]
            ).tolist()
        ]

    def _draw(self, panels: list[Any], checks: list[Check]) -> None:
        for axes, ebn0_db in zip(panels, _FRAMES, strict=True):
            axes.plot([0, 1], [0, 1], color="grey", lw=0.8)
            curves = [curve for curve in self._curves if curve.ebn0_db == ebn0_db]
            for index, (curve, marker) in enumerate(zip(curves, "s^oD", strict=False)):
                ours = [c for c in checks if c.curve == curve.label and c.evidence >= _DRAWN_FRAMES]
                style = {"color": f"C{index}", "ms": 4.5, "mfc": "none"}
                x = [c.x for c in ours]
                axes.plot(x, [c.measured for c in ours], ":", **style)
                axes.plot(x, [c.measured if c.checked else None for c in ours], **style)
                axes.plot(*self._curves[curve], marker, **style)
                axes.plot([], [], marker + "-", label=curve.label.rpartition(",")[0], **style)
            axes.set(xlabel="predicted", ylabel="measured", xlim=(0, 1), ylim=(0, 1))
            axes.set_title(f"Eb/N0 = {ebn0_db:g} dB", fontsize=10)
            axes.plot([], [], ":k", label=f"bins of under {CHECKED_FRAMES:,} frames")
            axes.legend(fontsize=8, loc="lower right")
