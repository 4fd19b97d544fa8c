"""Where the two cores differ."""

from typing import Any

from amaranth import Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig

from . import payloads
from .payloads import slot_write, strobe
from .ports import column_layout
from .settings import settings_layout
from .sizes import Sizes


class BackEnd(wiring.Component):
    """The ports of all that lies between `FrontEnd` and `ResultOutput`.

    A word's `flips` and its frame's `outcome` come before its verdict on `o`. After `changed`, no
    frame starts while the back end is `busy`. A `sparing` one spends logic, if it must, on doing
    that work only when a setting that it depends on is new.
    """

    sorted: stream.Interface
    job: stream.Interface
    h: stream.Interface
    settings: Any
    changed: Signal
    released: stream.Interface
    busy: Signal
    flips: stream.Interface
    outcome: stream.Interface
    o: stream.Interface

    _make_sizes: type[Sizes]

    def __init__(self, config: CoreConfig, *, sparing: bool = False) -> None:
        self._sizes = sizes = self._make_sizes(config)
        self._sparing = sparing
        super().__init__(
            {
                "sorted": In(strobe(payloads.sorted_beat(sizes))),
                "job": In(stream.Signature(payloads.search_job(sizes))),
                "h": In(strobe(column_layout(config))),
                "settings": In(settings_layout(config)),
                "changed": In(1),
                "released": In(strobe(sizes.slot)),
                "busy": Out(1),
                "flips": Out(strobe(payloads.candidate_flips(sizes))),
                "outcome": Out(strobe(slot_write(sizes, payloads.outcome(sizes)))),
                "o": Out(stream.Signature(payloads.verdict(sizes))),
            }
        )
