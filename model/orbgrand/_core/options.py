"""What a user chooses at run time, on any engine."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, cast, get_args

from .code import Code
from .errors import InputError, require_range
from .limits import MAX_ITERATIONS, MAX_LIST_SIZE, MAX_LLR_GAIN, MAX_QUERIES

DecoderName = Literal["orbgrand", "gcd"]
DECODERS: tuple[str, ...] = get_args(DecoderName)  # a core tells a host its place here
Parity = Literal["auto", "off"]
Estimator = Literal["paper", "distance", "exact"]
Order = Literal["basic", "1-line", "sgrand", "flips"]


class _UnsetInt(int):
    """A default that only its type tells from the same value given. Product codes replace it."""


class _UnsetFloat(float):
    """The same for a real number."""


class _UnsetStr(str):
    """The same for a word."""


_UNSET_ONE, _UNSET_LIMIT, _UNSET_GAIN = _UnsetInt(1), _UnsetInt(65_536), _UnsetFloat(1)
_UNSET_DECODER = cast(DecoderName, _UnsetStr("orbgrand"))


def is_unset(value: Any) -> bool:
    """Whether `decoder`, `list_size`, `max_queries` or `llr_gain` has this value by default."""
    return isinstance(value, _UnsetInt | _UnsetFloat | _UnsetStr)


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to decode.

    decoder: "orbgrand" guesses noise, as the paper does. "gcd" guesses codewords, for
        maximum-likelihood decisions and a true probability.
    list_size: how many codewords to give. ORBGRAND stops once it has found them.
    max_queries: ORBGRAND gives up after this many patterns, counted in the full order. GCD gives
        its best word after one tile of up to 16 codewords for each 16 of this.
    threshold: mark a frame erased when its `p_error` is above this.
    parity: with "auto", an even code skips the patterns of the wrong parity. GCD has no need.
    order: "flips" makes GCD guess by rising number of flips, and go on until no guess could have
        fewer than its best word. That is the order for hard bits.
    noise_prior: the share of frames that hold no codeword at all.
    bit_llrs: also give an LLR for each bit, from the list. GCD has them on every engine, and
        ORBGRAND on the float engine.
    extrinsic: give each bit LLR less the LLR that went in, not the a posteriori value.
    llr_gain: multiply the bit LLRs by this. Fixed point rounds it to a multiple of 1/64.
    iterations: decode a product code's rows and columns up to this many times each.

    With a product code, the search options are those of each row and column, and `llr_gain` scales
    what they pass to each other. `decoder`, `list_size`, `max_queries` and `llr_gain` then have
    tuned defaults, which `Engine.options` shows.

    ORBGRAND on the float engine alone has these:

    estimator: how the mass of the codewords not found is estimated.
    order: basic ORBGRAND, 1-line ORBGRAND or exact likelihood order.
    stop_below: stop before the list is full once `p_not_in_list` is at or below this. `list_size`
        is then a cap, and must be above 1.
    """

    list_size: int = _UNSET_ONE
    max_queries: int = _UNSET_LIMIT
    threshold: float | None = None
    parity: Parity = "auto"
    estimator: Estimator = "paper"
    order: Order = "basic"
    stop_below: float | None = None
    bit_llrs: bool = False
    decoder: DecoderName = _UNSET_DECODER
    noise_prior: float = 0.0
    extrinsic: bool = False
    llr_gain: float = _UNSET_GAIN
    iterations: int = 8

    def __post_init__(self) -> None:
        require_range("the list size", self.list_size, 1, MAX_LIST_SIZE)
        require_range("the query limit", self.max_queries, 1, MAX_QUERIES)
        require_range("the number of iterations", self.iterations, 1, MAX_ITERATIONS)
        threshold = 1.0 if self.threshold is None else self.threshold
        if not (isinstance(threshold, Real) and 0 <= threshold <= 1):
            raise InputError(f"the threshold is a probability from 0 to 1, not {threshold!r}")
        _require_choice("parity", self.parity, get_args(Parity))
        _require_choice("the estimator", self.estimator, get_args(Estimator))
        _require_choice("the order", self.order, get_args(Order))
        _require_choice("bit_llrs", self.bit_llrs, (True, False))
        _require_choice("extrinsic", self.extrinsic, (True, False))
        if not (isinstance(self.llr_gain, Real) and 0 < self.llr_gain < MAX_LLR_GAIN):
            raise InputError(
                f"the LLR gain must be above 0 and below {MAX_LLR_GAIN}, not {self.llr_gain!r}"
            )
        _require_choice("the decoder", self.decoder, DECODERS)
        if not (isinstance(self.noise_prior, Real) and 0 <= self.noise_prior < 1):
            raise InputError(
                f"the noise prior is a probability from 0 to below 1, not {self.noise_prior!r}"
            )
        if self.decoder == "gcd" and (extras := refinements(self)):
            raise InputError(f"the gcd decoder lacks {' and '.join(extras)}; use orbgrand")
        if self.decoder != "gcd" and self.order == "flips":
            raise InputError("the flips order is the gcd decoder's; choose that decoder")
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
        f"the {options.order} order": options.order not in ("basic", "flips"),
        "stopping by confidence": options.stop_below is not None,
        "bit LLRs": options.bit_llrs and options.decoder != "gcd",
    }
    return [name for name, wanted in asked.items() if wanted]
