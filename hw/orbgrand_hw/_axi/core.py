"""The core as the wrapper builds it."""

from typing import Any

from amaranth import Cat, Module, Signal

from orbgrand import CoreConfig

from .._decoder import Decoder
from .._frame.settings import settings_for
from .._frontend.slot_control import SlotControl
from .._lib.pipeline import Pipeline
from .extras import FIXED_BY_CODE, Extras


class WrappedDecoder(Decoder):
    """A `Decoder` that spares what it can.

    The ORBGRAND core looks for the pattern at the query limit only after a new n or limit; the GCD
    core is as sparing by itself. The settings of a built-in code are constants.
    """

    def __init__(self, config: CoreConfig, extras: Extras) -> None:
        super().__init__(config)
        self._fixed: dict[str, int] = {}
        if extras.code is not None:
            settings = settings_for(config, extras.code, extras.options)
            self._fixed = {name: settings.get(name, 0) for name in FIXED_BY_CODE}

    def _in_force(self, m: Module, control: SlotControl) -> tuple[Any, Any]:
        settings = Signal.like(control.current)
        for name, _ in settings.shape():
            m.d.comb += settings[name].eq(self._fixed.get(name, control.current[name]))
        if self.config.decoder == "gcd":
            return settings, control.changed

        wanted = Cat(settings.n, settings.max_queries)
        counted_for = Signal(len(wanted))  # no code has n = 0
        differs = Pipeline(m)(wanted != counted_for)
        with m.If(control.changed):
            m.d.sync += counted_for.eq(wanted)
        return settings, control.changed & differs
