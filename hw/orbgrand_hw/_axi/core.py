"""The core as the wrapper builds it."""

from typing import Any

from amaranth import Module, Signal

from orbgrand import CoreConfig

from .._decoder import Decoder
from .._frame.settings import settings_for
from .extras import FIXED_BY_CODE, Extras


class WrappedDecoder(Decoder):
    """A `Decoder` that takes new settings quickly, and holds a built-in code's as constants."""

    _sparing = True

    def __init__(self, config: CoreConfig, extras: Extras) -> None:
        super().__init__(config)
        self._fixed: dict[str, int] = {}
        if extras.code is not None:
            settings = settings_for(config, extras.code, extras.options)
            self._fixed = {name: settings.get(name, 0) for name in FIXED_BY_CODE}

    def _in_force(self, m: Module, written: Any) -> Any:
        settings = Signal.like(written)
        for name, _ in settings.shape():
            m.d.comb += settings[name].eq(self._fixed.get(name, written[name]))
        return settings
