"""The `rtl` engine."""

from functools import cached_property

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
        self._config = select_config(code, preset, options.decoder, options.bit_llrs)
        check_options(self._config, options)

    @cached_property
    def _core(self) -> CompiledCore:
        """A build can take minutes, so it waits until there are frames."""
        core = CompiledCore(self._config)
        core.configure(self.code, self.options)
        return core

    def _decode(self, llrs: Reals) -> Decoding:
        formats = self._config.formats
        trace = self._core.run(formats.quantise(llrs))
        return trace.output.decoding(self.code, formats, trace.cycles)
