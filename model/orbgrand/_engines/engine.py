"""What every engine offers."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.options import Options
from .._core.results import Decoding
from .._core.types import Ints, Reals
from .._decoders.config import CoreConfig
from .reduction import Reduction
from .rows import Frames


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
    """A decoder set up for its codes. Call `decode` any number of times, then `close`."""

    def __init__(
        self, code: Code, options: Options, preset: str | CoreConfig | None, port: str | None
    ) -> None:
        self.code, self.options = code, options

    def decode(
        self,
        llrs: Frames,
        check_mask: ArrayLike | None = None,
        *,
        code_index: ArrayLike | None = None,
        length: ArrayLike | None = None,
    ) -> Decoding:
        """Decode natural-log LLRs, frames x n or one frame of n. Positive means bit 0.

        check_mask: what the sender XORed onto the check bits, the first of them highest. One whole
            number, or one for each frame.

        With several codes, `crc:any` or stuffing, give a list of rows, or an array padded with 0:

        code_index: each frame's code, by its place among those given. Without it, a frame's length
            chooses; where that does not decide, the last code holds, with a `UserWarning`.
        length: each frame's length, if neither its row nor its code gives that.
        """
        if code_index is not None or length is not None:
            raise InputError("code_index and length are for several codes; give a list of codes")
        frames = checked_llrs(llrs, self.code)
        warn_of_unsigned(llrs)
        searched, offsets = self._reduction.to_linear(frames, check_mask)
        return self._reduction.as_sent(
            self._decode(searched), frames, offsets, self.options.llr_gain
        )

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

    def _searches(self) -> list[tuple[Code, Options]]:
        """Return the linear code that is searched for each code, and the options as used."""
        return [(self._reduction.linear, self.options)]

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction(self.code)

    @abstractmethod
    def _decode(self, llrs: Reals) -> Decoding:
        """Decode words of the linear code."""


class FramedEngine(Engine):
    """An engine of a reduction's linear code, presented as one of its frames."""

    def __init__(self, reduction: Reduction, inner: Engine) -> None:
        super().__init__(reduction.code, inner.options, None, None)
        self._reduction, self._inner = reduction, inner

    def close(self) -> None:
        self._inner.close()

    def _decode(self, llrs: Reals) -> Decoding:
        return self._inner._decode(llrs)


def warn_of_unsigned(llrs: Frames) -> None:
    """Warn the caller of `decode` of an array, or a list of them, that has no signs."""
    first = llrs[0] if isinstance(llrs, list) and llrs else llrs
    if isinstance(first, np.ndarray) and first.dtype.kind == "u":
        warnings.warn(
            f"{first.dtype} values have no sign, so every bit is read as 0; subtract their "
            "centre, or use `read_llrs` with centre=128 or hard_bits=P",
            stacklevel=3,
        )


def checked_llrs(llrs: Frames, code: Code) -> Reals:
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
