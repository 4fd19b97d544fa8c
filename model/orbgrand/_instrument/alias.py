"""Drawing an LLR code from its exact distribution, by Walker's alias method.

A table has a column for each code, at the code's own bits. A draw's high bits choose a column. The
LLR is that column's code if the low bits are below its threshold, and otherwise its alias.
"""

from typing import NamedTuple

import numpy as np

from .._codes.channel import ChannelName, llr_below
from .._core.formats import Formats
from .._core.types import Ints
from .formats import DRAW_BITS


class AliasTable(NamedTuple):
    """Two rows of columns: for a sent 0 and for a sent 1."""

    thresholds: Ints
    aliases: Ints  # signed LLR codes


def draw_counts(channel: ChannelName, variance: float, formats: Formats) -> Ints:
    """Return how many of all draws give each code, from -`llr_max` up, when 0 is sent.

    The sums are rounded and not the terms, so every tail is right to half a draw.
    """
    edges = (np.arange(-formats.llr_max, formats.llr_max) + 0.5) * formats.llr_step
    below = np.rint(llr_below(channel, variance, edges) * 2.0**DRAW_BITS).astype(np.int64)
    return np.diff(below, prepend=0, append=1 << DRAW_BITS)


def alias_table(counts: Ints) -> AliasTable:
    """Return the table that gives exactly `draw_counts`, and their mirror image for a sent 1."""
    columns = len(counts) + 1
    height, half = (1 << DRAW_BITS) // columns, columns // 2
    left = dict(zip(range(-half, half), [0, *counts.tolist()], strict=True))
    light = [code for code, count in left.items() if count < height]
    heavy = [code for code, count in left.items() if count >= height]
    thresholds, aliases = np.zeros((2, columns), np.int64)
    while light:
        code, donor = light.pop(), heavy[-1]
        thresholds[code], aliases[code] = left[code], donor
        left[donor] -= height - left[code]
        if left[donor] < height:
            light.append(heavy.pop())
    aliases[heavy] = heavy  # a full column is its own alias, which spares the threshold a bit
    mirror = -np.arange(columns)
    return AliasTable(
        np.stack([thresholds, thresholds[mirror]]), np.stack([aliases, -aliases[mirror]])
    )
