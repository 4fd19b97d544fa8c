"""What a user chooses at run time, on any engine."""

from dataclasses import dataclass
from typing import Literal

from ._code import Code
from ._errors import InputError, require_range
from ._limits import MAX_LIST_SIZE, MAX_QUERIES


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to decode.

    list_size: stop once this many codewords are found.
    max_queries: give up after this many patterns, counted in the full order.
    threshold: mark a frame erased when its `p_error` is above this.
    parity: with "auto", an even code skips the patterns of the wrong parity.
    """

    list_size: int = 1
    max_queries: int = 65_536
    threshold: float | None = None
    parity: Literal["auto", "off"] = "auto"

    def __post_init__(self) -> None:
        require_range("the list size", self.list_size, 1, MAX_LIST_SIZE)
        require_range("the query limit", self.max_queries, 1, MAX_QUERIES)
        if self.threshold is not None and not 0 <= self.threshold <= 1:
            raise InputError(f"the threshold is a probability from 0 to 1, not {self.threshold}")
        if self.parity not in ("auto", "off"):
            raise InputError(f"parity must be 'auto' or 'off', not {self.parity!r}")


def skips_parity(code: Code, options: Options) -> bool:
    """Whether only the patterns with the hard decision's parity are tested and summed."""
    return options.parity == "auto" and code.is_even
