"""What decodes a campaign's frames, described so that any worker can set it up."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, TypeVar, cast

import numpy as np

from orbgrand import Code, Decoding, Engine, InputError, Options, Status, open_engine
from orbgrand._core.options import departures
from orbgrand._core.product_code import ProductCode, searched_code
from orbgrand._core.types import Bits, Flags, Reals
from orbgrand._decoders.baselines import CaScl, detect
from orbgrand._decoders.config import options_on, select_config
from orbgrand._engines import options_for
from orbgrand._io import hex_strings

T = TypeVar("T")


class Verdicts(NamedTuple):
    """What a receiver made of a batch, before any threshold."""

    words: Bits
    accepted: Flags
    soft: Decoding | None = None  # the baselines have no soft output


@dataclass(frozen=True)
class Receiver:
    """A code and its decoder: the one that `options` name, on an engine, or else a baseline."""

    code: Code
    options: Options = field(default_factory=Options)
    baseline: Literal["detect", "ca-scl"] | None = None
    engine: str = "float"
    preset: str | None = None
    port: str | None = None

    def __post_init__(self) -> None:
        if self.baseline is None:
            object.__setattr__(self, "options", options_for(self.code, self.options))
            return
        if isinstance(self.code, ProductCode):
            raise InputError(f"the {self.decoder} decoder takes no product code; use gcd")
        plain = Options(list_size=self.options.list_size if self.decoder == "ca-scl" else 1)
        if (self.options, self.engine, self.preset, self.port) != (plain, "float", None, None):
            raise InputError(
                f"the {self.decoder} decoder has none of ORBGRAND's engines and options; drop them"
            )

    def as_run(self) -> "Receiver":
        """Return this with the decoder that its preset implies, or that its board holds."""
        if self.engine != "board":
            return replace(self, options=options_on(self.preset, self.options))
        with self._engine() as board:
            return replace(self, options=board.options)

    @property
    def decoder(self) -> str:
        """The decoder's name, as --decoder takes it."""
        return self.baseline or self.options.decoder

    @property
    def label(self) -> str:
        """The decoder in a few words."""
        options, size = self.options, f"list size {self.options.list_size}"
        if self.baseline:
            return {"detect": "detection alone", "ca-scl": f"CA-SCL, {size}"}[self.baseline]
        parts = [f"{self.decoder.upper()} on the {self.engine} engine", size]
        parts += departures(options).values()
        if isinstance(self.code, ProductCode):
            parts += [f"{options.iterations} iterations", f"gain {options.llr_gain:g}"]
        return ", ".join(parts)

    @cached_property
    def configuration(self) -> dict[str, object]:
        """Everything here that bears on a result, as JSON can hold it."""
        options, formats = asdict(self.options), None
        del options["threshold"], options["decoder"]
        if self.engine != "float":
            formats = asdict(
                select_config(searched_code(self.code), self.preset, self.decoder).formats
            )
        # Only where there is one, so that a linear code's stored campaigns still match.
        offset = hex_strings(self.code.offset[None])[0] if self.code.offset.any() else None
        generator = self.code.component.g if isinstance(self.code, ProductCode) else self.code.g
        return {
            "code": self.code.name,
            "n": self.code.n,
            "k": self.code.k,
            "generator_sha256": hashlib.sha256(generator.tobytes()).hexdigest(),
            **({"offset": offset} if offset else {}),
            "decoder": self.decoder,
            "engine": self.engine,
            "formats": formats,
            **options,
        }

    def decode(self, llrs: Reals) -> Verdicts:
        """Decode a batch. The decoder stays open for this thread's next, until `close_receiver`."""
        key = self.configuration, self.preset, self.port
        return kept_open(key, self._open)(llrs)

    def _open(self, resources: ExitStack) -> Callable[[Reals], Verdicts]:
        if self.baseline:
            baseline: Callable[[Reals], tuple[Bits, Flags]] = partial(detect, code=self.code)
            if self.decoder == "ca-scl":
                baseline = CaScl(self.code, self.options.list_size).decode
            return lambda llrs: Verdicts(*baseline(llrs))
        engine = resources.enter_context(self._engine())
        if (running := engine.options.decoder) != self.decoder:
            raise InputError(f"that core runs the {running} decoder, but this needs {self.decoder}")

        def decode(llrs: Reals) -> Verdicts:
            soft = engine.decode(llrs)
            return Verdicts(soft.codeword, np.not_equal(soft.status, Status.ABANDONED), soft)

        return decode

    def _engine(self) -> Engine:
        return open_engine(
            self.code, self.options, engine=self.engine, preset=self.preset, port=self.port
        )


class _Current(threading.local):
    """An engine can be slow to open and is not thread-safe, and a Dask worker has many threads."""

    opened: Any

    def __init__(self) -> None:
        self.key: object = None
        self.resources = ExitStack()


_current = _Current()


def kept_open(key: object, open_with: Callable[[ExitStack], T]) -> T:
    """Return this thread's decoder if it was opened under `key`, and otherwise replace it."""
    if _current.key != key:
        close_receiver()
        _current.opened = open_with(_current.resources)
        _current.key = key
    return cast(T, _current.opened)


def close_receiver() -> None:
    """Release this thread's decoder."""
    _current.key = None
    _current.resources.close()
