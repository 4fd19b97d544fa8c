"""What a user chooses at run time, on any engine. Each option is declared here and nowhere else."""

import math
import textwrap
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Literal, get_args

from .declarations import Choice, Group, Number, Option, Switch, Whole
from .errors import InputError
from .limits import (
    MAX_ITERATIONS,
    MAX_LIST_SIZE,
    MAX_LLR_GAIN,
    MAX_QUERIES,
    MAX_STOP_MARGIN,
    QUERY_LIMIT_BITS,
)
from .settings import CheckedWord, FieldWord, ModeBit, OddsWord

if TYPE_CHECKING:
    from .code import Code

DecoderName = Literal["orbgrand", "gcd"]
DECODERS: tuple[str, ...] = get_args(DecoderName)  # a core tells a host its place here
Order = Literal["basic", "1-line", "sgrand", "flips"]

GAIN_BITS = 8
GAIN_FRACTION_BITS = GAIN_BITS - (MAX_LLR_GAIN - 1).bit_length()
_USUAL_LIMIT = 65_536
_LLR_STREAM = "stream of bit LLRs"
STOPPING_RULE = "stopping margin"  # the feature of all the settings of GCD's rule
MARGIN_FRACTION_BITS = 3


def gain_code(gain: float) -> int:
    """Return the gain that the core applies for `gain`, with `GAIN_FRACTION_BITS`."""
    return min(max(round(gain * (1 << GAIN_FRACTION_BITS)), 1), (1 << GAIN_BITS) - 1)


def margin_code(margin: float) -> int:
    """Return log2 of a stopping margin, rounded up to `MARGIN_FRACTION_BITS`."""
    return math.ceil(math.log2(margin) * (1 << MARGIN_FRACTION_BITS))


# A new option goes last, since stored files have their columns in this order.
@dataclass(frozen=True, kw_only=True)
class Options:
    """How to decode.

    With a product code, the search options are those of each row and column, and `llr_gain` scales
    what they pass to each other. `decoder`, `list_size`, `max_queries` and `llr_gain` then have
    tuned defaults, which `Engine.options` shows.
    """

    list_size: int = Option(
        1,
        "the list size",
        Whole("L", 1, MAX_LIST_SIZE),
        "Give up to this many codewords. ORBGRAND stops once it has found them.",
        tunable=True,
        settings=(
            CheckedWord(
                "list_size",
                "codewords to find, 1 to MAX_LIST_SIZE",
                place=3,
                offset=0x048,
                reset=1,
                bits=lambda config: config.max_list_size.bit_length(),
                value=lambda options, _: options.list_size,
            ),
        ),
    ).field()

    max_queries: int = Option(
        _USUAL_LIMIT,
        "the query limit",
        Whole("Q", 1, MAX_QUERIES),
        "End the search after this many guesses. ORBGRAND counts them in its full order, and then "
        "abandons the frame. GCD tests a tile of up to 16 for each 16, and gives its best word.",
        tunable=True,
        settings=(
            CheckedWord(
                "max_queries",
                "end a search after this many guesses, 1 to 2^20",
                place=4,
                offset=0x04C,
                reset=_USUAL_LIMIT,
                bits=lambda _: QUERY_LIMIT_BITS + 1,
                value=lambda options, _: options.max_queries,
            ),
        ),
    ).field()

    threshold: float | None = Option(
        None,
        "the threshold",
        Number("EPS", "is a probability from 0 to 1", lambda p: 0 <= p <= 1),
        "Erase a frame whose probability of error is above this. GCD searches on until that "
        "probability can fall so low.",
        settings=(
            OddsWord(
                "threshold",
                "signed log-odds; erase a frame whose odds_wrong is above it",
                place=5,
                offset=0x050,
                reset=0x7FFF_FFFF,
                value=lambda options, formats: formats.threshold_code(options.threshold),
            ),
        ),
    ).field()

    parity: Literal["auto", "off"] = Option(
        "auto",
        "parity",
        Choice(
            {
                "auto": "an even code skips the patterns of the wrong parity",
                "off": "the soft output follows the paper's formula",
            }
        ),
        "Say whether ORBGRAND uses parity. GCD has no need.",
    ).field()

    estimator: Literal["paper", "distance", "exact"] = Option(
        "paper",
        "the estimator",
        Choice(
            {
                "paper": "from a random codebook",
                "distance": "from the code's distances",
                "exact": "from its trellis",
            }
        ),
        "Estimate the mass of the codewords not found in this way.",
        group=Group.REFINED,
        phrase="the {} estimator",
        is_refined=lambda estimator: estimator != "paper",
    ).field()

    order: Order = Option(
        "basic",
        "the order",
        Choice(
            {
                "basic": "by logistic weight",
                "1-line": "with a fitted intercept for each flip, for ORBGRAND on float",
                "sgrand": "by likelihood, for ORBGRAND on float",
                "flips": "by rising number of flips, until no guess could have fewer than the best "
                "word, for GCD on hard bits",
            }
        ),
        "Guess in this order.",
        phrase="the {} order",
        is_refined=lambda order: order in ("1-line", "sgrand"),
        settings=(
            ModeBit(
                "by_flips",
                "guess by rising number of flips, for hard bits; a GCD core alone heeds it",
                place=8,
                bit=4,
                feature="flips order",
                value=lambda options, _: options.order == "flips",
            ),
        ),
    ).field()

    stop_below: float | None = Option(
        None,
        "the stopping target",
        Number("P", "is a probability above 0 and below 1, such as 0.01", lambda p: 0 < p < 1),
        "Stop once the probability that the word sent is not in the list is at most this. The list "
        "size is then a cap, and must be above 1.",
        group=Group.REFINED,
        phrase="stopping by confidence",
        is_refined=lambda target: target is not None,
    ).field()

    bit_llrs: bool = Option(
        False,
        "bit_llrs",
        Switch(),
        "Also give the a posteriori LLR of each bit, from the list. GCD has them on every engine, "
        "and ORBGRAND on float.",
        group=Group.BIT_LLRS,
        phrase="bit LLRs",
        settings=(
            ModeBit(
                "bit_llrs",
                "send each frame's LLRs on m_axis_llr, if the build has it",
                place=9,
                bit=5,
                feature=_LLR_STREAM,
                value=lambda options, _: options.bit_llrs,
            ),
        ),
    ).field()

    decoder: DecoderName = Option(
        "orbgrand",
        "the decoder",
        Choice(
            {
                "orbgrand": "guess noise, as the paper does",
                "gcd": "guess codewords, for decisions close to maximum likelihood",
            }
        ),
        "Use this decoder. A preset or a board with a gcd core implies its own, and so does a code "
        "that is too large for orbgrand.",
        tunable=True,
    ).field()

    noise_prior: float = Option(
        0.0,
        "the noise prior",
        Number("P", "is a probability from 0 to below 1", lambda p: 0 <= p < 1),
        "Assume that this share of the frames holds no codeword at all.",
        phrase="noise prior {:g}",
        settings=(
            ModeBit(
                "noise",
                "a frame may hold no codeword at all, with the odds NOISE_ODDS",
                place=6,
                bit=3,
                feature="noise prior",
                value=lambda options, _: options.noise_prior > 0,
            ),
            OddsWord(
                "noise_odds",
                "signed log-odds that a frame is only noise",
                place=7,
                offset=0x058,
                feature="noise prior",
                value=lambda options, formats: (
                    options.noise_prior and formats.noise_code(options.noise_prior)
                ),
            ),
        ),
    ).field()

    extrinsic: bool = Option(
        False,
        "extrinsic",
        Switch(),
        "Give each bit LLR less the LLR that went in.",
        group=Group.BIT_LLRS,
        settings=(
            ModeBit(
                "extrinsic",
                "send each less the LLR that came in",
                place=10,
                bit=6,
                feature=_LLR_STREAM,
                value=lambda options, _: options.bit_llrs and options.extrinsic,
            ),
        ),
    ).field()

    llr_gain: float = Option(
        1.0,
        "the LLR gain",
        Number("G", f"must be above 0 and below {MAX_LLR_GAIN}", lambda g: 0 < g < MAX_LLR_GAIN),
        f"Multiply the bit LLRs by this, below {MAX_LLR_GAIN}. Fixed point rounds it to a multiple "
        f"of 1/{1 << GAIN_FRACTION_BITS}.",
        group=Group.BIT_LLRS,
        tunable=True,
        settings=(
            FieldWord(
                "llr_gain",
                "multiplies the LLRs on m_axis_llr",
                place=11,
                offset=0x060,
                reset=gain_code(1),
                field="factor",
                bits=GAIN_BITS,
                fraction_bits=GAIN_FRACTION_BITS,
                feature=_LLR_STREAM,
                value=lambda options, _: options.bit_llrs and gain_code(options.llr_gain),
            ),
        ),
    ).field()

    iterations: int = Option(
        8,
        "the number of iterations",
        Whole("N", 1, MAX_ITERATIONS),
        "Decode a product code's rows and then its columns up to this many times.",
        group=Group.PRODUCT,
    ).field()

    stop_margin: float = Option(
        1.0,
        "the stopping margin",
        Number("M", f"is from 1 to {MAX_STOP_MARGIN:,}", lambda m: 1 <= m <= MAX_STOP_MARGIN),
        f"Make GCD search on until the mass that it has not seen is this many times smaller, up to "
        f"{MAX_STOP_MARGIN:,}. Codes of rate 1/2 need about 10 for maximum likelihood.",
        phrase="stopping margin {:g}",
        settings=(
            FieldWord(
                "stop_margin",
                "GCD divides each bound of its stopping rule by 2 to this power",
                place=15,
                offset=0x070,
                field="log2",
                bits=margin_code(MAX_STOP_MARGIN).bit_length(),
                fraction_bits=MARGIN_FRACTION_BITS,
                feature=STOPPING_RULE,
                value=lambda options, _: margin_code(options.stop_margin),
            ),
        ),
    ).field()

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            option.check(getattr(self, name))
        if self.decoder == "gcd" and self.stop_below is not None:
            raise InputError(
                "the gcd decoder has a stopping rule of its own; to search further, use "
                "--stop-margin in place of --stop-below"
            )
        if self.decoder == "gcd" and (extras := refinements(self)):
            raise InputError(f"the gcd decoder lacks {' and '.join(extras)}; use orbgrand")
        if self.decoder != "gcd" and self.order == "flips":
            raise InputError("the flips order is the gcd decoder's; choose that decoder")
        if self.stop_below is not None and self.list_size == 1:
            raise InputError(
                "a list of one is full at the first codeword, so stopping by confidence would do "
                "nothing; raise the list size, which caps the list"
            )


OPTIONS: dict[str, Option] = {field.name: field.metadata[Option] for field in fields(Options)}
Options.__doc__ = f"{Options.__doc__}\n" + "\n".join(
    textwrap.fill(
        f"{name}: {option.description}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
    )
    for name, option in OPTIONS.items()
)


def skips_parity(code: "Code", options: Options) -> bool:
    """Whether only the patterns with the hard decision's parity are tested and summed."""
    return options.parity == "auto" and code.is_even


def check_margin(options: Options) -> None:
    """Refuse a stopping margin that the decoder, once a core has settled which, would ignore."""
    if options.decoder != "gcd" and options.stop_margin != 1:
        raise InputError("the stopping margin is the gcd decoder's; choose that decoder")


def departures(options: Options) -> dict[str, str]:
    """Return the phrase for each option that has one and is not at its default, by name."""
    return {
        name: option.phrase.format(value)
        for name, option in OPTIONS.items()
        if option.phrase and (value := getattr(options, name)) != option.default
    }


def refinements(options: Options) -> list[str]:
    """Name what `options` asks for beyond the paper's decoder. Only the float engine has these."""
    return [
        phrase
        for name, phrase in departures(options).items()
        if OPTIONS[name].is_refined(getattr(options, name))
        or (name == "bit_llrs" and options.decoder != "gcd")
    ]
