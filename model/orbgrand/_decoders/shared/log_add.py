"""Adding log2 masses in the integers of the RTL."""

import numpy as np

from ..._core.formats import LOG_ADD_DROPPED_BITS, Formats
from ..._core.types import Ints


def log_add(formats: Formats, own: Ints, other: Ints) -> Ints:
    """Return log2(2^own + 2^other): the larger, plus a correction from a table."""
    total: Ints = np.maximum(own, other) + correction_for(formats.log_add_table, other - own)
    return total


def correction_for(table: Ints, difference: Ints) -> Ints:
    """Return what a table adds to the larger of two masses that differ by this."""
    distance = np.where(difference < 0, ~difference, difference)  # no carry chain for the sign
    correction: Ints = table[np.minimum(distance >> LOG_ADD_DROPPED_BITS, len(table) - 1)]
    return correction
