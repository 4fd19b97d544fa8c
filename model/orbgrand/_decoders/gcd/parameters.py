"""The shape of the GCD decoder's search, how its core can be built, and its presets."""

from ..._core.limits import MAX_CHECKS, MAX_N, MAX_QUERIES, QUERY_LIMIT_BITS
from ..shared.parameters import Core, Limits, Range

TILE = 16  # guesses
ROUND = 4  # tiles between two looks at the stopping rule
KEPT = 4  # words that a search keeps, if the list is no longer
# The search stops once the unseen mass is this many halvings below the best word, the second best,
# or the tested words that are not kept.
STOP_BELOW_BEST = 7
STOP_BELOW_SECOND = 2
STOP_BELOW_REST = 1
STOP_BELOW_THRESHOLD = 1  # and below the best word times the threshold's odds, if that is less
# The mass of the best word's neighbours is the rougher estimate, so it must be lower by this too.
# The flips order has no need of that, since it ends only once no better word is left.
STOP_BELOW_NEIGHBOURS = 2
# Each of its terms has a factor of 2^-f. This is the format of f.
TERMS, FACTOR_BITS, FACTOR_FRACTION_BITS = 3, 8, 1
# A short search is cheap to prolong. For each doubling by which the rounds fall short of 2^this,
# the bound below the best word is lower by a rule's `patience`.
EARLY_DOUBLINGS = 5
# The widths in `Rule.word`, from its low end. With `deep`, the search heeds the threshold.
RULE_BITS = {"factors": TERMS * FACTOR_BITS, "patience": 2, "deep": 1, "lift": 3}
FIRST_PASS = 4  # the most that a tile of the first pass weighs. 3 to 6 need the fewest tiles

# The fixed-point decoder alone has these limits.
_FIXED = Limits(n=256, checks=128, queries=1 << QUERY_LIMIT_BITS)
MAX_FLIPS = 6  # of free positions, in one guess
TAIL_PAIRINGS = 2  # see `tail_sums`
MAX_TILES = _FIXED.queries // TILE


def tiles_for(max_queries: int) -> int:
    """Return how many tiles a query limit allows."""
    return -(-max_queries // TILE)


def _ranges(max_n: int) -> dict[str, Range]:
    return {
        "max_checks": Range(1, 64),
        "max_list_size": Range(1, KEPT),
        "llrs_per_beat": Range(1, TILE, powers_of_two=True),
        "engines": Range(1, 8),
        "lanes": Range(1, TILE, powers_of_two=True),
        "slots": Range(4, 256, powers_of_two=True),
        "codes": Range(1, 16, powers_of_two=True),
    }


_GCD64 = {"llrs_per_beat": 16, "engines": 1, "lanes": 16, "slots": 64}
_GCD128 = {"max_n": 128, "max_checks": 32, "engines": 1, "lanes": 8, "slots": 32}
CORE = Core(
    arithmetic=1,
    revision=1,
    float_limits=Limits(n=MAX_N, checks=MAX_CHECKS, queries=MAX_QUERIES),
    fixed_limits=_FIXED,
    max_n=Range(2 * TILE, _FIXED.n, powers_of_two=True),
    ranges=_ranges,
    has_bit_llrs=True,
    trims_frames=True,
    presets={
        "gcd64": _GCD64,
        "gcd128": _GCD128,
        "gcd64llr": _GCD64 | {"bit_llrs": True},
        "gcdsmall": _GCD128
        | {"max_checks": 24, "llrs_per_beat": 1, "lanes": 2, "slots": 16, "codes": 8},
        "gcdwide": _GCD128 | {"max_checks": 64, "llrs_per_beat": 2},
    },
    usual=("gcd64", "gcd128", "gcdwide"),
    window_a_slot=8,  # a frame's time varies far more than with ORBGRAND
)
