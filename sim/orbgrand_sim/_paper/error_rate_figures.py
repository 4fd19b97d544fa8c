"""Figures 3 and 4: block and undetected errors, against the baselines."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from orbgrand import Options, make_code
from orbgrand._decoders.baselines import PAPER_LIST_SIZE

from .._campaign.error_rates import ErrorRates
from .._campaign.receivers import Receiver
from .._campaign.runner import Stop
from .._campaign.tally import Tally
from .figure import Check, Decoders, PaperFigure, Run

TOLERANCES = {"BLER": 0.25, "UER": 0.40}
CHECKED_EVENTS = 200
_DRAWN_EVENTS = 10
_STOP = Stop(2 * CHECKED_EVENTS, 10_000_000)

# The paper does not name its CRC. This one fits its curves.
_CODES = {3: "crc:64,56,poly=0x107", 4: "ebch:64,51"}
_POLAR = "polar:64,51,crc=6"

_Scheme = tuple[str, float | None]  # a decoder and its threshold


def _label(scheme: _Scheme) -> str:
    decoder, threshold = scheme
    baselines = {"crc-only": "CRC detection alone", "ca-scl": "CA-SCL, polar (64,51+6)"}
    return baselines.get(decoder) or f"ORBGRAND, threshold {threshold:g}"


class ErrorRateFigure(PaperFigure):
    """One pass at each Eb/N0 gives all of a decoder's thresholds."""

    def __init__(self, number: int) -> None:
        super().__init__(number, "error_rates.csv")
        self.title = (
            "CRC(64,56) as a detector and as a corrector"
            if number == 3
            else "eBCH(64,51) with erasures, against CA-SCL"
        )
        self._curves: dict[_Scheme, dict[tuple[str, float], float]] = defaultdict(dict)
        for row in self._published:
            scheme = row["scheme"], float(row["threshold"]) if row["threshold"] else None
            self._curves[scheme][row["metric"].upper(), float(row["ebn0_db"])] = float(row["value"])

    def runs(self, decoders: Decoders, seed: int) -> Iterator[Run]:
        code = make_code(_CODES[self.number])
        receivers = {
            "orbgrand": decoders.receiver(code),
            "crc-only": Receiver(code, baseline="detect"),
            "ca-scl": Receiver(make_code(_POLAR), Options(list_size=PAPER_LIST_SIZE), "ca-scl"),
        }
        for decoder, receiver in receivers.items():
            thresholds = tuple(threshold for name, threshold in self._curves if name == decoder)
            points = {point for limit in thresholds for point in self._curves[decoder, limit]}
            for ebn0_db in sorted({ebn0_db for _, ebn0_db in points}):
                has_uer = ("UER", ebn0_db) in points
                experiment = ErrorRates(
                    receiver, ebn0_db, seed, thresholds, "undetected" if has_uer else "block"
                )
                checks = partial(self._checks, decoder, experiment)
                name = f"{decoder}, {ebn0_db:g} dB"
                yield Run(name, experiment, _STOP, checks)

    def _checks(self, decoder: str, experiment: ErrorRates, tally: Tally) -> list[Check]:
        return [
            Check(
                figure=self.number,
                curve=_label((decoder, rates.threshold)),
                metric=metric,
                x=rates.ebn0_db,
                measured=events / rates.frames,
                published=published,
                distance=events / rates.frames / published - 1,
                tolerance=TOLERANCES[metric],
                evidence=events,
                checked=events >= CHECKED_EVENTS,
            )
            for rates in experiment.rates(tally)
            for metric, events in (("BLER", rates.errors), ("UER", rates.undetected))
            if (published := self._curves[decoder, rates.threshold].get((metric, rates.ebn0_db)))
        ]

    def _draw(self, panels: list[Any], checks: list[Check]) -> None:
        names = "BLER: erasures and undetected errors", "UER: undetected errors"
        for axes, metric, name in zip(panels, TOLERANCES, names, strict=True):
            for index, (scheme, marker) in enumerate(zip(self._curves, "Ds^o", strict=True)):
                curve = [c for c in checks if (c.curve, c.metric) == (_label(scheme), metric)]
                ours = [c for c in curve if c.evidence >= _DRAWN_EVENTS]
                style = {"color": f"C{index - 1}" if index else "black", "ms": 5.5, "mfc": "none"}
                axes.plot([c.x for c in ours], [c.measured for c in ours], **style)
                axes.plot([c.x for c in curve], [c.published for c in curve], marker, **style)
                axes.plot([], [], marker + "-", label=_label(scheme), **style)
            axes.set(xlabel="Eb/N0 (dB)", ylabel=name, yscale="log")
        panels[0].legend(fontsize=8, loc="lower left")
