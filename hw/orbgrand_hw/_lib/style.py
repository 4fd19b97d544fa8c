"""Building for speed or for area."""

from typing import Any


class Style:
    """Whether a design is `compact`, and the delays and depths that follow from that.

    A compact design has one item in flight, and a slow clock. What a block says of that item stays
    put until the next, so nobody needs to copy it. Blocks ask for a delay or a depth here, and so
    are written once for both styles.
    """

    def __init__(self, *, compact: bool = False) -> None:
        self.compact = compact

    @property
    def spare(self) -> int:
        """The delay of a register that is there only for a fast clock."""
        return 0 if self.compact else 1

    @property
    def fetch(self) -> int:
        """The latency of a `Table`: the RAM, then a register, because block RAM is slow."""
        return 1 + self.spare

    def overlap(self, depth: int) -> int:
        """Return the depth of a buffer or delay that is there only so that items can overlap."""
        return 0 if self.compact else depth

    def load(self, is_new: Any) -> Any:
        """Return the enable of a register that the compact style reads in place of a copy."""
        return is_new if self.compact else 1

    def expiry(self, *, filed: Any, superseded: Any) -> Any:
        """Return when a value may be cleared: once it is filed, unless it is read in place."""
        return superseded if self.compact else filed
