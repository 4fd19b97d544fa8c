"""What every engine offers."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.limits import CERTAIN_LLR
from .._core.masks import frame_offsets, linear_llrs
from .._core.options import Options
from .._core.results import Decoding, Status
from .._core.types import Bits, Ints, Reals
from .._decoders.config import CoreConfig


class SharedCore(Protocol):
    """One core that serves several codes."""

    options: Sequence[Options]  # as used, one for each code: a board may settle the decoder

    def decode(self, llrs: Sequence[Reals], code_index: Ints) -> tuple[list[Decoding], int | None]:
        """Return each code's results, and the cycles of them all if those are counted.

        `llrs` holds each code's frames, which may be none, and `code_index` how they interleave.
        """

    def close(self) -> None:
        """Release the simulator or the serial port."""


class Engine(ABC):
    """A decoder set up for one code. Call `decode` any number of times, then `close`."""

    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        self.code, self.options = code, options

    def decode(self, llrs: ArrayLike, check_mask: ArrayLike | None = None) -> Decoding:
        """Decode natural-log LLRs, frames x n or one frame of n. Positive means bit 0.

        check_mask: what the sender XORed onto the check bits, the first of them highest. One whole
            number, or one for each frame.
        """
        frames = checked_llrs(llrs, self.code)
        if isinstance(llrs, np.ndarray) and llrs.dtype.kind == "u":
            warnings.warn(
                f"{llrs.dtype} values have no sign, so every bit is read as 0; subtract their "
                "centre, or use `read_llrs` with centre=128 or hard_bits=P",
                stacklevel=2,
            )
        if check_mask is None and self.code.linear is self.code:
            return self._decode(frames)
        offsets = frame_offsets(self.code, check_mask, len(frames))
        return _as_sent(self._decode(linear_llrs(frames, self.code, offsets)), offsets)

    def close(self) -> None:  # noqa: B027 - only some engines hold anything
        """Release the simulator or the serial port."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @classmethod
    def _shared(
        cls,
        codes: Sequence[Code],
        options: Sequence[Options],
        preset: str | CoreConfig | None,
        port: str | None,
    ) -> SharedCore | None:
        """Return one core for all these linear codes, or None if each is to have an engine."""
        return None

    @abstractmethod
    def _decode(self, llrs: Reals) -> Decoding:
        """Decode words of `code.linear`."""


class FramedEngine(Engine):
    """An engine of `code.linear`, presented as one of `code`."""

    def __init__(self, code: Code, inner: Engine) -> None:
        super().__init__(code, inner.options, None, None)
        self._inner = inner

    def close(self) -> None:
        self._inner.close()

    def _decode(self, llrs: Reals) -> Decoding:
        return self._inner._decode(llrs)


def _as_sent(linear: Decoding, offsets: Bits) -> Decoding:
    """Put the offsets and filler bits back into every word."""
    fillers = (0, offsets.shape[1] - linear.codeword.shape[1])
    # The zero word looks like an unused place, but has a probability or comes before a used one.
    is_used = linear.candidates.any(axis=2) | (linear.p_candidate > 0)
    is_used[:, 0] |= linear.status != Status.ABANDONED
    is_used = np.logical_or.accumulate(is_used[:, ::-1], axis=1)[:, ::-1]
    candidates = np.pad(linear.candidates, [(0, 0), (0, 0), fillers])
    bit_llrs = linear.bit_llrs
    if bit_llrs is not None:
        bit_llrs = np.pad(bit_llrs, [(0, 0), fillers], constant_values=CERTAIN_LLR)
        bit_llrs = np.where(offsets, -bit_llrs, bit_llrs)
    return replace(
        linear,
        codeword=np.pad(linear.codeword, [(0, 0), fillers]) ^ offsets,
        candidates=candidates ^ offsets[:, None] * is_used[:, :, None],
        bit_llrs=bit_llrs,
    )


def checked_llrs(llrs: ArrayLike, code: Code) -> Reals:
    """Return frames x n of float64, or refuse what is not that."""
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
