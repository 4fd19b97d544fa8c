"""The widths and depths of a GCD core."""

from typing import Any

from amaranth import Module, Shape, signed, unsigned
from amaranth.utils import bits_for, exact_log2

from orbgrand import CoreConfig
from orbgrand._decoders.gcd.formats import GcdFormats
from orbgrand._decoders.gcd.parameters import KEPT, MAX_FLIPS, MAX_TILES, ROUND, RULE_BITS, TILE

from .._frame.sizes import Sizes
from .._lib.fifo import buffered
from .._lib.memories import Table

# The most pairs of a check and a position that one cycle joins. Four times this does not route.
_CROSSPOINTS = 1024
_DEEPEST_LUT_TABLE = 16
_DEEPEST_CHAIN = 2  # of registers, which need no logic. A longer queue is a RAM
_SKIPPED_PARTS = (2, 4)  # a tile of more parts gains too little for the LUTs of a `PrefixQueue`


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
    def parts(self) -> int:
        """The steps into which the lanes cut a tile."""
        return TILE // self.config.lanes

    @property
    def skips(self) -> bool:
        """Whether the parts of a tile that hold no guess take no step."""
        return self.parts in _SKIPPED_PARTS

    @property
    def steps(self) -> int:
        """The most cycles in which the lanes test one round."""
        return ROUND * self.parts

    @property
    def spacing(self) -> int:
        """The fewest cycles between the ends of two rounds."""
        return ROUND if self.skips else self.steps

    @property
    def passes(self) -> int:
        """The cycles in which a word's flipped checks are turned into positions."""
        config = self.config
        at_once = min(_CROSSPOINTS // config.max_n, config.llrs_per_beat)
        return -(-config.max_checks // at_once)

    @property
    def outcome_spacing(self) -> int:
        """The fewest cycles between the ends of two searches."""
        return self.spacing if self.config.engines == 1 else KEPT

    @property
    def round(self) -> Shape:
        """A round's number, from 0."""
        return unsigned(exact_log2(MAX_TILES // ROUND))

    @property
    def bank(self) -> Shape:
        """Where a round's tiles are filed. A frame needs one for each kept word, and one more."""
        return unsigned(bits_for(KEPT))

    @property
    def intercept(self) -> Shape:
        """That of the model's `Order`."""
        return unsigned(bits_for(self.config.max_checks + ((1 << RULE_BITS["lift"]) - 1) * TILE))

    @property
    def weight(self) -> Shape:
        """The weight of a tile, or a difference of two."""
        return signed(bits_for(MAX_FLIPS * (self.config.max_n + (1 << self.intercept.width))) + 1)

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

    def queued(self, m: Module, source: Any, lead: int, name: str) -> Any:
        """Return a strobe of an item a round as a stream, for a wait of at most `lead` cycles."""
        depth = lead // self.spacing + 1
        if depth > _DEEPEST_CHAIN:
            return buffered(m, source, depth, name)
        for place in range(depth):
            source = buffered(m, source, 1, f"{name}{place}")
        return source

    def slot_table(self, m: Module, name: str, shape: Any) -> Table:
        """Return a table with a word for each slot. With few slots, it spares the block RAM."""
        is_deep = self.config.slots > _DEEPEST_LUT_TABLE
        return Table(
            m, self, name, shape, self.config.slots, block=is_deep, distributed=not is_deep
        )

    def by_slot(self, m: Module, name: str, port: Any, value: Any = None) -> Table:
        """Return a table of what a strobe of `slot_write`s files, or of some `value` of it."""
        value = port.payload.value if value is None else value
        table = self.slot_table(m, name, value.shape())
        table.write(port.valid, port.payload.slot, value)
        return table
