"""The `board` engine."""

from orbgrand import Code, CoreConfig, Decoding, Engine, InputError, Options
from orbgrand._core.types import Reals
from orbgrand._decoders.config import options_on, preset_config

from .._protocol import Identity, preset_name
from .driver import Driver


class BoardEngine(Engine):
    """Decode on a board. The board says which core it holds, so `preset` is only a check."""

    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        if not port:
            raise InputError(
                "the board engine needs a serial port; add --port DEVICE "
                "(`orbgrand virtual-board` serves one)"
            )
        wanted = preset_config(preset) if isinstance(preset, str) else preset
        self._driver = Driver(str(port))
        try:
            if wanted is not None:
                _require_core(self._driver.identity, wanted, port)
            if options.decoder == "gcd" and self._driver.config.decoder != "gcd":
                raise InputError(
                    f"the board on {port} runs the orbgrand decoder, not gcd; load a gcd bitstream"
                )
            self.options = options_on(self._driver.config, options)
            self._driver.configure(code, self.options)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._driver.close()

    def _decode(self, llrs: Reals) -> Decoding:
        formats = self._driver.config.formats
        return self._driver.decode(formats.quantise(llrs)).decoding(self.code, formats)


def _require_core(identity: Identity, wanted: CoreConfig, port: str) -> None:
    if (identity.preset, identity.config.formats) != (preset_name(wanted), wanted.formats):
        raise InputError(
            f"the board on {port} holds a {identity.preset} core, not the one asked for; "
            "drop --preset, or load another bitstream"
        )
