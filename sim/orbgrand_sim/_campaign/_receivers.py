"""What decodes a campaign's frames, described so that any worker can set it up."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from orbgrand import Code, Decoding, InputError, Options, Status, open_engine
from orbgrand._baselines import CaScl, detect
from orbgrand._config import select_config
from orbgrand._options import refinements
from orbgrand._types import Bits, Flags, Reals


class Verdicts(NamedTuple):
    """What a receiver made of a batch, before any threshold."""

    words: Bits
    accepted: Flags
    soft: Decoding | None = None  # the baselines have no soft output


@dataclass(frozen=True)
class Receiver:
    """A code and its decoder: ORBGRAND on an engine, or a baseline."""

    code: Code
    options: Options = field(default_factory=Options)
    decoder: Literal["orbgrand", "detect", "ca-scl"] = "orbgrand"
    engine: str = "float"
    preset: str | None = None
    port: str | None = None

    def __post_init__(self) -> None:
        if self.decoder == "orbgrand":
            return
        plain = Options(list_size=self.options.list_size if self.decoder == "ca-scl" else 1)
        if (self.options, self.engine, self.preset, self.port) != (plain, "float", None, None):
            raise InputError(
                f"the {self.decoder} decoder has none of ORBGRAND's engines and options; drop them"
            )

    @property
    def label(self) -> str:
        """The decoder in a few words."""
        size = f"list size {self.options.list_size}"
        orbgrand = ", ".join(
            [f"ORBGRAND on the {self.engine} engine", size, *refinements(self.options)]
        )
        return {"detect": "detection alone", "ca-scl": f"CA-SCL, {size}"}.get(
            self.decoder, orbgrand
        )

    @cached_property
    def configuration(self) -> dict[str, object]:
        """Everything here that bears on a result, as JSON can hold it."""
        is_float = self.engine == "float"
        return {
            "code": self.code.name,
            "n": self.code.n,
            "k": self.code.k,
            "generator_sha256": hashlib.sha256(self.code.g.tobytes()).hexdigest(),
            "decoder": self.decoder,
            "engine": self.engine,
            "formats": None if is_float else asdict(select_config(self.code, self.preset).formats),
            **{name: value for name, value in asdict(self.options).items() if name != "threshold"},
        }

    def decode(self, llrs: Reals) -> Verdicts:
        """Decode a batch. The decoder stays open for this thread's next, until `close_receiver`."""
        key = self.configuration, self.preset, self.port
        if _current.key != key:
            close_receiver()
            _current.decode = self._open(_current.resources)
            _current.key = key
        return _current.decode(llrs)

    def _open(self, resources: ExitStack) -> Callable[[Reals], Verdicts]:
        if self.decoder != "orbgrand":
            baseline: Callable[[Reals], tuple[Bits, Flags]] = partial(detect, code=self.code)
            if self.decoder == "ca-scl":
                baseline = CaScl(self.code, self.options.list_size).decode
            return lambda llrs: Verdicts(*baseline(llrs))
        engine = resources.enter_context(
            open_engine(
                self.code, self.options, engine=self.engine, preset=self.preset, port=self.port
            )
        )

        def decode(llrs: Reals) -> Verdicts:
            soft = engine.decode(llrs)
            return Verdicts(soft.codeword, np.not_equal(soft.status, Status.ABANDONED), soft)

        return decode


class _Current(threading.local):
    """An engine can be slow to open and is not thread-safe, and a Dask worker has many threads."""

    decode: Callable[[Reals], Verdicts]

    def __init__(self) -> None:
        self.key: object = None
        self.resources = ExitStack()


_current = _Current()


def close_receiver() -> None:
    """Release this thread's decoder."""
    _current.key = None
    _current.resources.close()
