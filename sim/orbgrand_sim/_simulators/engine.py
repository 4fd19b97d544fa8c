"""The `rtl` engine."""

from orbgrand import Code, CoreConfig, Decoding, Engine, Options
from orbgrand._core.types import Reals
from orbgrand._decoders.config import check_options, select_config

from .compiled_core import CompiledCore


class RtlEngine(Engine):
    """Decode on the compiled RTL, with input always offered and output always taken."""

    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        config = select_config(code, preset, options.decoder, options.bit_llrs)
        check_options(config, options)
        self._core = CompiledCore(config)
        self._core.configure(code, options)

    def _decode(self, llrs: Reals) -> Decoding:
        formats = self._core.config.formats
        trace = self._core.run(formats.quantise(llrs))
        return trace.output.decoding(self.code, formats, trace.cycles)
