"""The widths and depths of a GCD core."""

from typing import Any

from amaranth import Module, Shape, signed, unsigned
from amaranth.utils import bits_for, exact_log2

from orbgrand import CoreConfig
from orbgrand._decoders.gcd.formats import GcdFormats
from orbgrand._decoders.gcd.parameters import MAX_FLIPS, MAX_TILES, ROUND, TILE

from .._frame.sizes import Sizes
from .._lib.memories import Table

# The most pairs of a check and a position that one cycle joins. Four times this does not route.
_CROSSPOINTS = 1024


class GcdSizes(Sizes):
    """A free rank has the shape of an `index`; rank 0 stands for no flip."""

    def __init__(self, config: CoreConfig) -> None:
        super().__init__(config)
        self.tables = GcdFormats(config.formats, config.max_checks)

    @property
    def rows(self) -> int:
        """How many rows of `TILE` ranks a frame can have."""
        return self.config.max_n // TILE

    @property
    def steps(self) -> int:
        """The cycles in which the lanes test one round."""
        return ROUND * TILE // self.config.lanes

    @property
    def passes(self) -> int:
        """The cycles in which a word's flipped checks are turned into positions."""
        return -(-self.config.max_checks * self.config.max_n // _CROSSPOINTS)

    @property
    def tile(self) -> Shape:
        """A tile's number in the schedule."""
        return unsigned(exact_log2(MAX_TILES))

    @property
    def cost(self) -> Shape:
        """A sum of reliabilities, in LLR codes. All ones is no word, and far above any other."""
        highest = (self.config.max_checks + MAX_FLIPS) * self.config.formats.llr_max
        return unsigned(bits_for(highest + len(self.tables.rival_table)))

    @property
    def no_word(self) -> int:
        return int((1 << self.cost.width) - 1)

    @property
    def prefix_cost(self) -> Shape:
        return unsigned(bits_for(MAX_FLIPS * self.config.formats.llr_max))

    @property
    def tail(self) -> Shape:
        """The code of a tail; see `GcdFormats.tail_one`."""
        return unsigned(bits_for(len(self.tables.subsets_table) - 1))

    @property
    def mass(self) -> Shape:
        """log2 of a mass, with `log_fraction_bits` fraction bits."""
        return signed(self.tables.mass_integer_bits + self.config.formats.log_fraction_bits)

    def by_slot(self, m: Module, name: str, port: Any, value: Any = None) -> Table:
        """Return a table of what a strobe of `slot_write`s files, or of some `value` of it."""
        value = port.payload.value if value is None else value
        table = Table(m, self, name, value.shape(), self.config.slots, block=True)
        table.write(port.valid, port.payload.slot, value)
        return table
