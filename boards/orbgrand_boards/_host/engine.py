"""The `board` engine."""

from collections.abc import Sequence

from orbgrand import Code, CoreConfig, Decoding, Engine, InputError, Options
from orbgrand._core.types import Ints, Reals
from orbgrand._decoders.config import options_on, preset_config
from orbgrand._engines import SharedCore

from .._protocol import Identity, preset_name
from .driver import Driver


class BoardEngine(Engine):
    """Decode on a board. The board says which core it holds, so `preset` is only a check."""

    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        self._board = _SharedBoard([code], [options], preset, port)
        super().__init__(code, self._board.options[0], preset, port)

    def close(self) -> None:
        self._board.close()

    @classmethod
    def _shared(
        cls,
        codes: Sequence[Code],
        options: Sequence[Options],
        preset: str | CoreConfig | None,
        port: str | None,
    ) -> SharedCore:
        return _SharedBoard(codes, options, preset, port)

    def _decode(self, llrs: Reals) -> Decoding:
        return self._board.decode_one(0, llrs)


class _SharedBoard:
    """The link serves a frame at a time, so each code's frames go together.

    Codes that outnumber the core's places take turns in them.
    """

    def __init__(
        self,
        codes: Sequence[Code],
        options: Sequence[Options],
        preset: str | CoreConfig | None,
        port: str | None,
    ) -> None:
        if not port:
            raise InputError(
                "the board engine needs a serial port; add --port DEVICE "
                "(`orbgrand virtual-board` serves one)"
            )
        wanted = preset_config(preset) if isinstance(preset, str) else preset
        self._codes, self._driver = codes, Driver(str(port))
        try:
            config = self._driver.config
            if wanted is not None:
                _require_core(self._driver.identity, wanted, port)
            if config.decoder != "gcd" and any(each.decoder == "gcd" for each in options):
                raise InputError(
                    f"the board on {port} runs the orbgrand decoder, not gcd; load a gcd bitstream"
                )
            self.options: Sequence[Options] = [options_on(config, each) for each in options]
            self._chosen: int | None = None
            for index in range(len(codes)):
                self._choose(index)  # which refuses what the board cannot do
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._driver.close()

    def decode(self, llrs: Sequence[Reals], code_index: Ints) -> tuple[list[Decoding], None]:
        return [self.decode_one(index, frames) for index, frames in enumerate(llrs)], None

    def decode_one(self, index: int, llrs: Reals) -> Decoding:
        self._choose(index)
        formats = self._driver.config.formats
        return self._driver.decode(formats.quantise(llrs)).decoding(self._codes[index], formats)

    def _choose(self, index: int) -> None:
        if index != self._chosen:
            number = index % self._driver.config.codes
            self._driver.configure(self._codes[index], self.options[index], number)
            self._chosen = index


def _require_core(identity: Identity, wanted: CoreConfig, port: str) -> None:
    if (identity.preset, identity.config.formats) != (preset_name(wanted), wanted.formats):
        raise InputError(
            f"the board on {port} holds a {identity.preset} core, not the one asked for; "
            "drop --preset, or load another bitstream"
        )
