"""The masses of the patterns of a frame's high ranks, in closed form and in the core's integers.

A search that ends within weight `HEAD` has tested no pattern that flips a higher rank. So the
recurrence of `remaining_mass` needs only totals of those ranks, the tail. Their x are small, and
with T as their sum:

    all patterns  e^T        not empty            e^T - 1
    even          cosh T     even and not empty   cosh T - 1      odd  sinh T

These count a rank paired with itself, so they err high: by at most 3% of the untested mass.
"""

import numpy as np

from ...._core.formats import Formats
from ...._core.types import Ints
from ..formats import (
    HEAD,
    TAIL_CORRECTION_SHIFT,
    TAIL_DROPPED_BITS,
    TAIL_OCTAVES,
    TailPatterns,
    mass_formats,
)
from .remaining_mass import Tail


def tail_mass(formats: Formats, cost: Ints, by_parity: bool) -> Tail[np.int64] | None:
    """Return the tails of frames whose `cost` is -log2 x by rank, or None if they have none."""
    if cost.shape[1] <= HEAD:
        return None
    table, octave = mass_formats(formats).term_table, cost[:, HEAD] >> formats.log_fraction_bits
    above = cost[:, HEAD:] - (octave[:, None] << formats.log_fraction_bits)
    total = table[np.minimum(above >> formats.cost_shift, len(table) - 1)].sum(axis=1)
    return tail_of_sum(formats, octave, total, by_parity)


def tail_of_sum(formats: Formats, octave: Ints, total: Ints, by_parity: bool) -> Tail[np.int64]:
    """Return the tails whose T is `total` / 2^(`term_bits` + `octave`). It must be below 1."""
    tables, bits = mass_formats(formats), formats.log_fraction_bits
    lead = np.frexp(total)[1].astype(np.int64) - 1
    exponent, significand = lead - tables.term_bits - octave, total << bits >> lead
    usable = (exponent < 0) & (octave >= TAIL_OCTAVES.start) & (octave < TAIL_OCTAVES.stop)

    mantissa = significand - (1 << bits)
    log = (exponent << bits) + mantissa + tables.log_table[mantissa >> TAIL_DROPPED_BITS]
    step = usable * (significand >> np.clip(TAIL_DROPPED_BITS - exponent, 0, 63))
    masses = tables.tail_corrections[int(by_parity)][:, step] << TAIL_CORRECTION_SHIFT
    masses[TailPatterns.ODD] += log
    masses[TailPatterns.NOT_EMPTY] += 2 * log - (1 << bits) if by_parity else log
    return Tail(usable, masses)
