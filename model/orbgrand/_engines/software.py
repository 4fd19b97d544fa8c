"""The `float` and `fixed` engines."""

from .._core.code import Code
from .._core.options import Options, refinements
from .._core.results import Decoding
from .._core.types import Reals
from .._decoders.config import CoreConfig, formats_for
from .engine import Engine


class FloatEngine(Engine):
    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        self._refined = None
        # Imported here, so that a program waits for Numba only once it decodes.
        if refinements(options):
            from .._decoders.orbgrand.refined import RefinedDecoder

            self._refined = RefinedDecoder(code, options)

    def _decode(self, llrs: Reals) -> Decoding:
        if self._refined:
            return self._refined.decode(llrs)
        from .._decoders.compiled import decode_float_compiled

        return decode_float_compiled(llrs, self.code, self.options)


class FixedEngine(Engine):
    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        self._formats = formats_for(code, preset)

    def _decode(self, llrs: Reals) -> Decoding:
        from .._decoders.compiled import decode_fixed_compiled

        formats = self._formats
        output = decode_fixed_compiled(formats.quantise(llrs), self.code, self.options, formats)
        return output.decoding(self.code, formats)
