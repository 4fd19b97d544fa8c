"""The widths and depths that follow from a `CoreConfig`."""

from amaranth import Shape, unsigned
from amaranth.utils import bits_for, ceil_log2, exact_log2

from orbgrand import CoreConfig

from .._lib.style import Style


class Sizes(Style):
    """Sizes that both cores' blocks must agree on. An `index` is a rank less one.

    A core with one slot has one frame in flight, so it is built in the compact `Style`.
    """

    def __init__(self, config: CoreConfig) -> None:
        super().__init__(compact=config.slots == 1)
        self.config = config

    @property
    def beats(self) -> int:
        """The beats of a frame padded to `max_n`."""
        return self.config.max_n // self.config.llrs_per_beat

    @property
    def slot(self) -> Shape:
        return unsigned(exact_log2(self.config.slots))

    @property
    def index(self) -> Shape:
        """A position, or a rank less one."""
        return unsigned(exact_log2(self.config.max_n))

    @property
    def place(self) -> Shape:
        """A place in the list."""
        return unsigned(ceil_log2(self.config.max_list_size))

    @property
    def found(self) -> Shape:
        return unsigned(bits_for(self.config.max_list_size))

    @property
    def queries(self) -> Shape:
        """A count of guesses. ORBGRAND needs the spare range for the rest of its last weight."""
        return unsigned(bits_for(self.config.max_queries))

    @property
    def reliability(self) -> Shape:
        """|LLR|, in LLR codes."""
        return unsigned(self.config.formats.llr_bits - 1)
