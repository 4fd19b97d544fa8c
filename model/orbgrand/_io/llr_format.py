"""How stored values become LLRs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

import numpy as np

from .._core.code import Code
from .._core.errors import InputError, require_range
from .._core.types import Ints, Reals
from .tails import Tails

Layout = Literal["rows", "columns", "flat"]
Reverse = Literal["frame", "bytes"]

RAW_TYPES = {
    "float32": "<f4",
    "float64": "<f8",
    "int8": "i1",
    "uint8": "u1",
    "int16": "<i2",
    "bits": "u1",
    "complex64": "<f4",
}
MIXED_ORDER = "only some of the codes send a byte's lowest bit first"
_MOST_KEPT = 1000


@dataclass(frozen=True, kw_only=True)
class LlrFormat:
    """What a file's content cannot say. `read_llrs` describes the fields."""

    raw: str | None = None
    layout: Layout = "rows"
    centre: float | None = None
    scale: float = 1.0
    negate: bool = False
    hard_bits: float | None = None
    reverse: Reverse | None = None
    drop_partial: bool = False
    keep: int = 0
    lowest_bit_first: bool | None = False  # in hexadecimal and packed bits; see `bit_order`
    tails: Tails | None = None  # as estimated with the scale

    def __post_init__(self) -> None:
        if self.raw not in (None, *RAW_TYPES):
            raise InputError(f"raw must be one of {', '.join(RAW_TYPES)}, not {self.raw!r}")
        if self.layout not in get_args(Layout):
            raise InputError(f"the layout must be 'rows', 'columns' or 'flat', not {self.layout!r}")
        if self.reverse not in (None, *get_args(Reverse)):
            raise InputError(f"reverse must be 'frame' or 'bytes', not {self.reverse!r}")
        if isinstance(self.scale, str) or not 0 < self.scale < math.inf:
            raise InputError(
                f"the scale must be above 0 and finite, not {self.scale}; --negate turns the sign"
            )
        if self.centre is not None and not _is_between(self.centre, -math.inf, math.inf):
            raise InputError(f"the centre must be a finite number, such as 128, not {self.centre}")
        require_range("--keep", self.keep, 0, _MOST_KEPT)
        if self.keep and self.layout != "rows":
            raise InputError("--keep needs a frame in each row; drop --by-column or --flat")
        if self.hard_bits is None:
            if self.raw == "bits":
                raise InputError("--raw bits needs --hard-bits P, the chance that a bit is wrong")
            return
        if self.raw == "bits" and self.lowest_bit_first is None:
            raise InputError(
                f"{MIXED_ORDER}, so packed bits are ambiguous; give a value for each bit"
            )
        if not _is_between(self.hard_bits, 0, 0.5):
            raise InputError(
                "--hard-bits is the probability that a bit is wrong, above 0 and below 0.5, such "
                f"as 0.01, not {self.hard_bits}"
            )
        if self.centre is not None or self.scale != 1:
            raise InputError("--hard-bits sets the size of every LLR; drop --centre and --scale")

    def llrs(self, values: np.ndarray, lengths: Ints | None = None) -> Reals:
        """Turn frames x n stored values into LLRs in the code's order, with 0 past each length."""
        if lengths is not None and (lengths != values.shape[1]).any():
            padded = np.zeros(values.shape)
            for length in np.unique(lengths):
                padded[lengths == length, :length] = self.llrs(values[lengths == length, :length])
            return padded
        centre, factor = self.centre or 0.0, self.scale
        if self.hard_bits is not None:
            centre, factor = 0.5, 2 * (math.log(self.hard_bits) - math.log1p(-self.hard_bits))
        with np.errstate(over="ignore", invalid="ignore"):
            centred = np.subtract(values, centre, dtype=np.float64) if centre else values
            llrs: Reals = np.multiply(centred, -factor if self.negate else factor, dtype=np.float64)
        if self.tails is not None:
            llrs = self.tails.allowed_for(llrs)
        if self.reverse is None or (self.raw, self.reverse) == ("bits", "bytes"):
            return llrs  # packed bytes are turned as they are unpacked, wherever frames start
        return reversed_bits(llrs, self.reverse)


def bit_order(codes: Iterable[Code]) -> bool | None:
    """Return whether these codes send a byte's lowest bit first, or None if they differ."""
    orders = {code._framing.lowest_bit_first for code in codes}
    return any(orders) if len(orders) < 2 else None


def _is_between(value: float, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high


def reversed_bits(frames: np.ndarray, reverse: Reverse) -> np.ndarray:
    """Turn each frame round, or each of its bytes. A last part of a byte is turned as it is."""
    positions = np.arange(frames.shape[1])
    group = positions // 8 if reverse == "bytes" else 0 * positions
    return frames.take(np.lexsort((-positions, group)), axis=1)
