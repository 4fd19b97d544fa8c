"""The widths and depths that follow from a `CoreConfig`."""

from typing import Any

from amaranth import Shape, unsigned
from amaranth.utils import bits_for, ceil_log2, exact_log2

from orbgrand import CoreConfig
from orbgrand._decoders.cores import CORES

from .._lib.style import Style

GROUP_BEATS = 8  # a core that trims its frames pads them to a multiple of this
_NARROW = 2  # LLRs a beat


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
    def group(self) -> Shape:
        """A frame's last group of beats. It has no bits if every frame is padded to `max_n`."""
        trims = CORES[self.config.decoder].trims_frames
        return unsigned(ceil_log2(self.beats // GROUP_BEATS) * trims)

    @property
    def gap(self) -> int:
        """The idle cycles after each frame. In a narrow GCD core, its syndrome travels there."""
        return int(self.group.width > 0 and self.config.llrs_per_beat <= _NARROW)

    def is_last(self, beat: Any, last_group: Any) -> Any:
        """Return whether a beat's number is the last of a padded frame."""
        if not self.group.width:
            return beat.all()
        return beat[: -self.group.width].all() & (beat[-self.group.width :] == last_group)

    @property
    def code(self) -> Shape:
        """The number of a code."""
        return unsigned(exact_log2(self.config.codes))

    @property
    def slot(self) -> Shape:
        """A frame's slot, and above that its `code`, which a table's address leaves out."""
        return unsigned(exact_log2(self.config.slots) + self.code.width)

    def code_of(self, slot: Any) -> Any:
        return slot[exact_log2(self.config.slots) :]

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
