"""The widths and depths of the paper's core."""

from functools import cached_property

from amaranth import Shape, signed, unsigned
from amaranth.utils import bits_for, exact_log2

from orbgrand._decoders.orbgrand.formats import HEAD, MASS_FLOOR
from orbgrand._decoders.orbgrand.reference.pattern_order import full_weight, weight_at

from .._frame.sizes import Sizes

# The generator runs ahead of the lanes by its pipeline, and each step can add one to the weight.
WEIGHT_OVERRUN = 16
_FEWEST_LANE_BITS = 3


class OrbgrandSizes(Sizes):
    """What the search by logistic weight and the sum of the untested mass need."""

    @property
    def lane_bits(self) -> int:
        """How many ranks the lanes cover between them."""
        return int(exact_log2(self.config.lanes))

    def lane_bits_for(self, checks: int) -> int:
        """Return how many of those to use when one pattern in 2^`checks` gives a codeword.

        Every hit has to be read, so lanes that hit in most steps would only slow the search.
        """
        return min(self.lane_bits, max(checks - 2, _FEWEST_LANE_BITS))

    @property
    def has_tail(self) -> bool:
        """Whether a frame can have ranks that the accumulator takes in closed form."""
        return self.config.max_n > HEAD

    @cached_property
    def last_weights(self) -> dict[int, int]:
        """The heaviest weight that a search can reach, for each n. It peaks near n = 20."""
        return {n: weight_at(n, self.config.max_queries) for n in range(1, self.config.max_n + 1)}

    @property
    def max_weight(self) -> int:
        return max(self.last_weights.values())

    @cached_property
    def max_flips(self) -> int:
        """The most ranks in a pattern that a search can reach."""
        return max(n for n in self.last_weights if full_weight(n) <= self.max_weight)

    @property
    def weight(self) -> Shape:
        return unsigned(bits_for(self.max_weight + WEIGHT_OVERRUN))

    @property
    def metric(self) -> Shape:
        """The sum of a pattern's reliabilities, in LLR codes."""
        return unsigned(bits_for(self.max_flips * self.config.formats.llr_max))

    @property
    def mass(self) -> Shape:
        """log2 of a mass plus `MASS_FLOOR`, with `log_fraction_bits` fraction bits."""
        integer_bits = bits_for(MASS_FLOOR + self.config.max_n + 1)
        return unsigned(integer_bits + self.config.formats.log_fraction_bits)

    @property
    def term(self) -> Shape:
        """log2 of a candidate's mass or of the missing mass, with `log_fraction_bits`."""
        formats = self.config.formats
        deepest = max(
            self.max_flips * formats.llr_max << formats.cost_shift,
            (MASS_FLOOR + self.config.max_n) << formats.log_fraction_bits,
        )
        return signed(bits_for(deepest) + 1)
