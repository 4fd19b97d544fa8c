"""The `float` and `fixed` engines."""

from collections.abc import Callable
from functools import partial

from .._core.code import Code
from .._core.options import Options, refinements
from .._core.results import Decoding
from .._core.types import Reals
from .._decoders.config import CoreConfig, check_query_limit, select_config
from .engine import Engine


class FloatEngine(Engine):
    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        self._run: Callable[[Reals], Decoding]
        # Imported here, so that a program waits for Numba only once it decodes.
        if refinements(options):
            from .._decoders.orbgrand.refined import RefinedDecoder

            self._run = RefinedDecoder(code, options).decode
        else:
            from .._decoders.compiled import decode_float_compiled

            self._run = partial(decode_float_compiled, code=code, options=options)

    def _decode(self, llrs: Reals) -> Decoding:
        return self._run(llrs)


class FixedEngine(Engine):
    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        check_query_limit(options)
        self._formats = select_config(code, preset, options.decoder).formats

    def _decode(self, llrs: Reals) -> Decoding:
        from .._decoders.compiled import decode_fixed_compiled

        formats = self._formats
        output = decode_fixed_compiled(formats.quantise(llrs), self.code, self.options, formats)
        return output.decoding(self.code, formats)
