"""One way to call every engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._code import Code
from ._config import CoreConfig, check_query_limit, select_config
from ._errors import InputError
from ._options import Options, refinements
from ._results import Decoding
from ._types import Reals

ENGINES = ("float", "fixed", "rtl", "board")


class Engine(ABC):
    """A decoder set up for one code. Call `decode` any number of times, then `close`."""

    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        self.code, self.options = code, options

    def decode(self, llrs: ArrayLike) -> Decoding:
        """Decode natural-log LLRs, frames x n or one frame of n. Positive means bit 0."""
        return self._decode(_checked(llrs, self.code))

    def close(self) -> None:  # noqa: B027 - only some engines hold anything
        """Release the simulator or the serial port."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _decode(self, llrs: Reals) -> Decoding: ...


class _FloatEngine(Engine):
    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        self._run: Callable[[Reals], Decoding]
        # Imported here, so that `import orbgrand` does not wait for Numba.
        if refinements(options):
            from ._refined import RefinedDecoder

            self._run = RefinedDecoder(code, options).decode
        else:
            from ._compiled import decode_float_compiled

            self._run = partial(decode_float_compiled, code=code, options=options)

    def _decode(self, llrs: Reals) -> Decoding:
        return self._run(llrs)


class _FixedEngine(Engine):
    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        super().__init__(code, options, preset, port)
        check_query_limit(options)
        self._formats = select_config(code, preset).formats

    def _decode(self, llrs: Reals) -> Decoding:
        from ._compiled import decode_fixed_compiled

        formats = self._formats
        output = decode_fixed_compiled(formats.quantise(llrs), self.code, self.options, formats)
        return output.decoding(self.code, formats)


def open_engine(
    code: Code,
    options: Options | None = None,
    *,
    engine: str = "float",
    preset: str | CoreConfig | None = None,
    port: str | None = None,
) -> Engine:
    """Set up `float`, `fixed`, `rtl` or `board` (on serial `port`) to decode many batches."""
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}; use one of {', '.join(ENGINES)}")
    if port is not None and engine != "board":
        raise InputError(f"a port is for the board engine, not {engine}; drop one of the two")
    options = options or Options()
    if engine != "float" and (extras := refinements(options)):
        raise InputError(f"the {engine} engine lacks {' and '.join(extras)}; use the float engine")
    local: dict[str, type[Engine]] = {"float": _FloatEngine, "fixed": _FixedEngine}
    factory = local.get(engine) or entry_points(group="orbgrand.engines")[engine].load()
    return factory(code, options, preset, port)


def decode(
    llrs: ArrayLike,
    code: Code,
    options: Options | None = None,
    *,
    engine: str = "float",
    preset: str | CoreConfig | None = None,
    port: str | None = None,
) -> Decoding:
    """Decode one batch of natural-log LLRs, frames x n. Positive means bit 0."""
    with open_engine(code, options, engine=engine, preset=preset, port=port) as opened:
        return opened.decode(llrs)


def _checked(llrs: ArrayLike, code: Code) -> Reals:
    try:
        array = np.atleast_2d(np.asarray(llrs))
    except ValueError:
        raise InputError(f"the frames differ in length; each needs {code.n} LLRs") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"LLRs must be real numbers, not {array.dtype}")
    if array.ndim != 2 or array.shape[1] != code.n:
        raise InputError(f"{code.name} needs frames x {code.n} LLRs, not shape {array.shape}")
    array = np.ascontiguousarray(array, np.float64)
    if array.size and np.isnan(array.min()):
        frame, position = np.argwhere(np.isnan(array))[0]
        raise InputError(f"LLR {position} of frame {frame} is NaN; use 0 for an unknown bit")
    return array
