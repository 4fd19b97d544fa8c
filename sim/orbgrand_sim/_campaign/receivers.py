"""What decodes a campaign's frames, described so that any worker can set it up."""

import hashlib
import threading
import warnings
from collections.abc import Callable, Iterable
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
from orbgrand._decoders.config import formats_for
from orbgrand._decoders.cores import CORES
from orbgrand._engines import options_for
from orbgrand._io import hex_strings

T = TypeVar("T")

# As `Core.revision`, for what a product code adds to its decoder.
_PRODUCT_REVISION = 1


class Verdicts(NamedTuple):
    """What a receiver made of a batch, before any threshold."""

    words: Bits
    accepted: Flags
    soft: Decoding | None = None  # the baselines have no soft output
    is_outdated: bool = False  # a board's decoder has been corrected since it was built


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
        """Return this with the options of its engine, which refuses now what it cannot do.

        A preset or a board implies its decoder.
        """
        if self.baseline:
            return self
        with self._engine() as engine:
            return replace(self, options=engine.options)

    def searching_for(self, thresholds: Iterable[float | None]) -> "Receiver":
        """Return this set to serve all of these. GCD searches as deep as its threshold needs."""
        lowest = min((limit for limit in thresholds if limit is not None), default=None)
        threshold = lowest if self.decoder == "gcd" else None
        return replace(self, options=replace(self.options, threshold=threshold))

    def is_outdated(self, at_limit: object) -> bool:
        """Whether a core that gave this `at_limit` is a GCD core from before revision 1."""
        return self.decoder == "gcd" and at_limit is None

    @property
    def revision(self) -> int:
        """A number that rises with each correction to this decoder."""
        if self.baseline:
            return 0
        return CORES[self.decoder].revision + _PRODUCT_REVISION * isinstance(self.code, ProductCode)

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
        """Everything here that bears on a result but the threshold, as JSON can hold it."""
        options, formats = asdict(self.options), None
        del options["threshold"], options["decoder"]
        if self.engine != "float":
            formats = asdict(formats_for(searched_code(self.code), self.preset))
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
        key = self.configuration, self.options.threshold, self.preset, self.port
        return kept_open(key, self._open)(llrs)

    def _open(self, resources: ExitStack) -> Callable[[Reals], Verdicts]:
        if self.baseline:
            baseline: Callable[[Reals], tuple[Bits, Flags]] = partial(detect, code=self.code)
            if self.decoder == "ca-scl":
                baseline = CaScl(self.code, self.options.list_size).decode
            return lambda llrs: Verdicts(*baseline(llrs))
        is_product = isinstance(self.code, ProductCode)
        has_outdated_lines = is_product and self.engine == "board" and self._has_outdated_lines()
        engine = resources.enter_context(self._engine())
        if (running := engine.options.decoder) != self.decoder:
            raise InputError(f"that core runs the {running} decoder, but this needs {self.decoder}")

        def decode(llrs: Reals) -> Verdicts:
            soft = engine.decode(llrs)
            is_outdated = has_outdated_lines if is_product else self.is_outdated(soft.at_limit)
            accepted = np.not_equal(soft.status, Status.ABANDONED)
            return Verdicts(soft.codeword, accepted, soft, is_outdated)

        return decode

    def _has_outdated_lines(self) -> bool:
        """A block never has an `at_limit`, so ask the core for one of its lines."""
        line = replace(self, code=searched_code(self.code))
        # The engine that decodes the blocks gives any warning again.
        with warnings.catch_warnings(action="ignore"), line._engine() as engine:
            return self.is_outdated(engine.decode(np.ones(line.code.n)).at_limit)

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
