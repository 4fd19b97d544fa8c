"""The sizes that the instrument's model, its RTL and its host share."""

from typing import NamedTuple


class Shifts(NamedTuple):
    """The constants of a xoroshiro generator: `a`, `b` and `c` of its step, `r` of its output."""

    a: int
    b: int
    c: int
    r: int


XOROSHIRO = Shifts(49, 21, 28, 17)  # xoroshiro128++
WORD_BITS = 64
SEED_BITS = 2 * WORD_BITS

# An LLR takes this many random bits, so each probability is a multiple of 2^-DRAW_BITS.
DRAW_BITS = 32
# One step of every stream draws a group of positions. A frame takes whole groups.
STREAMS = 8
GROUP = STREAMS * WORD_BITS // DRAW_BITS

# A run lies within one aligned span of MAX_RUN frames, so that no counter can overflow.
RUN_BITS = 31
MAX_RUN = 1 << RUN_BITS

BIN_BITS = 8  # of the histograms of the log-odds
