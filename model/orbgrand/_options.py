"""What a user chooses at run time, on any engine."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

from ._code import Code
from ._errors import InputError, require_range
from ._limits import MAX_LIST_SIZE, MAX_QUERIES

Parity = Literal["auto", "off"]
Estimator = Literal["paper", "distance", "exact"]
Order = Literal["basic", "1-line", "sgrand"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to decode.

    list_size: stop once this many codewords are found.
    max_queries: give up after this many patterns, counted in the full order.
    threshold: mark a frame erased when its `p_error` is above this.
    parity: with "auto", an even code skips the patterns of the wrong parity.

    The float engine alone has these:

    estimator: how the mass of the codewords not found is estimated.
    order: basic ORBGRAND, 1-line ORBGRAND or exact likelihood order.
    stop_below: stop before the list is full once `p_not_in_list` is at or below this. `list_size`
        is then a cap, and must be above 1.
    bit_llrs: also give a posteriori LLRs for each bit.
    """

    list_size: int = 1
    max_queries: int = 65_536
    threshold: float | None = None
    parity: Parity = "auto"
    estimator: Estimator = "paper"
    order: Order = "basic"
    stop_below: float | None = None
    bit_llrs: bool = False

    def __post_init__(self) -> None:
        require_range("the list size", self.list_size, 1, MAX_LIST_SIZE)
        require_range("the query limit", self.max_queries, 1, MAX_QUERIES)
        threshold = 1.0 if self.threshold is None else self.threshold
        if not (isinstance(threshold, Real) and 0 <= threshold <= 1):
            raise InputError(f"the threshold is a probability from 0 to 1, not {threshold!r}")
        _require_choice("parity", self.parity, get_args(Parity))
        _require_choice("the estimator", self.estimator, get_args(Estimator))
        _require_choice("the order", self.order, get_args(Order))
        _require_choice("bit_llrs", self.bit_llrs, (True, False))
        if self.stop_below is None:
            return
        if not (isinstance(self.stop_below, Real) and 0 < self.stop_below < 1):
            raise InputError(
                "the stopping target is a probability above 0 and below 1, such as 0.01, "
                f"not {self.stop_below!r}"
            )
        if self.list_size == 1:
            raise InputError(
                "a list of one is full at the first codeword, so stopping by confidence would do "
                "nothing; raise the list size, which caps the list"
            )


def _require_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


def skips_parity(code: Code, options: Options) -> bool:
    """Whether only the patterns with the hard decision's parity are tested and summed."""
    return options.parity == "auto" and code.is_even


def refinements(options: Options) -> list[str]:
    """Name what `options` asks for beyond the paper's decoder. Only the float engine has these."""
    asked = {
        f"the {options.estimator} estimator": options.estimator != "paper",
        f"the {options.order} order": options.order != "basic",
        "stopping by confidence": options.stop_below is not None,
        "bit LLRs": options.bit_llrs,
    }
    return [name for name, wanted in asked.items() if wanted]
