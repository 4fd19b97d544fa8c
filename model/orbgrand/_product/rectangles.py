"""A block's likeliest rivals among those that differ from it in a rectangle.

A rectangle's rows are one word of the component, its side, and its columns are another. With the
side chosen, those rows' LLRs add up to one line, and one decoding gives the best words across.
The sides are tried on the channel's LLRs alone, because the iteration may have buried a rival.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.code import Code
from .._core.jit import kernel, lean_kernel
from .._core.options import Options
from .._core.types import Bits, Ints, Reals
from .._decoders.compiled import decode_float_compiled
from .light_words import light_words

Rows = NDArray[np.uint32]  # the rows of each side, padded with n to whole groups
Steps = NDArray[np.int16]  # rounded LLRs, of which more fit a vector

_ACROSS = Options(decoder="gcd", list_size=4, max_queries=64)
_GROUP = 4  # rows that are added in one sweep
# A block gets n times this times the square of its passes, since slow ones hide the most.
_SWEEPS, _FEWEST_SWEEPS = 3, 2048
_STEPS_A_NAT = 4
_KNOWN = 127  # steps. An LLR from here up says nothing of the channel's quality


class Sides(NamedTuple):
    """The light words of a component."""

    rows: Rows  # by rising weight
    distance: int  # the least weight
    lightest: int  # how many have it


class Rectangles(NamedTuple):
    """Those of one block and one way, or each array with blocks x ways in front."""

    sides: Rows  # sides x rows
    lines: Reals  # sides x n: the sum of those rows' LLRs
    across: Bits  # sides x list x n; some are zero


def likely_rectangles(towards: Reals, passes: Ints, component: Code) -> tuple[Rectangles, Reals]:
    """Search blocks x n x n LLRs, which are positive where they agree with the block.

    Also return the share of the lightest sides that each block had no time for.
    """
    n, (sides, distance, lightest) = component.n, sides_of(component)
    # Where the lightest words are few, many rivals have a light side only one way, rows or columns.
    ways = 2 if lightest < n * n // 2 else 1
    kept = min(max(ways * n // 4, 4), len(sides))
    sweeps = np.maximum(_SWEEPS * n * passes**2, _FEWEST_SWEEPS)
    tried = np.maximum(sweeps * _GROUP // (ways * sides.shape[1]), kept)
    turns = [towards, towards.mT.copy()] if ways == 2 else [towards]
    both = [_best_sides(llrs, sides, distance, tried, kept) for llrs in turns]
    best, lines = (np.stack(arrays, axis=1) for arrays in zip(*both, strict=True))
    across = decode_float_compiled(lines.reshape(-1, n), component, _ACROSS).candidates
    rectangles = Rectangles(best, lines, across.reshape(len(towards), ways, kept, -1, n))
    return rectangles, np.maximum(1 - tried / lightest, 0)


@lru_cache(maxsize=8)
def sides_of(component: Code) -> Sides:
    """List them once for each code."""
    words = light_words(component)
    side, row = np.nonzero(words)
    place = np.arange(len(side)) - np.searchsorted(side, side)
    sides = np.full((len(words), (place.max() // _GROUP + 1) * _GROUP), component.n, np.uint32)
    sides[side, place] = row
    weights = words.sum(axis=1)
    return Sides(sides, int(weights[0]), int((weights == weights[0]).sum()))


@kernel
def _best_sides(
    towards: Reals, sides: Rows, distance: int, tried: Ints, kept: int
) -> tuple[Rows, Reals]:
    """Return the most promising of each block's first `tried` sides, and their lines."""
    blocks, n, _ = towards.shape
    best, lines = np.empty((blocks, kept, sides.shape[1]), np.uint32), np.zeros((blocks, kept, n))
    rows, left = np.zeros((n + 1, n), np.int16), np.empty(n, np.int16)
    scores, numbers = np.empty(kept, np.int64), np.empty(kept, np.int64)
    for block in range(blocks):
        # A close rival's columns add up to about zero, and others to twice this.
        halfway = np.int16(distance * _load(towards[block], rows) / 2)
        scores[:] = -1
        for number in range(min(tried[block], len(sides))):
            score, place = _shortfall(rows, sides[number], halfway, left), kept - 1
            if score > scores[place]:
                while place and scores[place - 1] < score:
                    scores[place], numbers[place] = scores[place - 1], numbers[place - 1]
                    place -= 1
                scores[place], numbers[place] = score, number
        for place in range(kept):
            for index, row in enumerate(sides[numbers[place]]):
                best[block, place, index] = row
                for column in range(n if row < n else 0):
                    lines[block, place, column] += towards[block, row, column]
    return best, lines


@lean_kernel
def _load(towards: Reals, rows: Steps) -> float:
    """Round the LLRs, and return the mean of those that are not of known bits."""
    total = count = np.int64(0)
    for row in range(len(towards)):
        for column in range(len(towards)):
            llr = np.int32(np.rint(min(max(towards[row, column] * _STEPS_A_NAT, -_KNOWN), _KNOWN)))
            rows[row, column] = llr
            total += llr * (abs(llr) < _KNOWN)
            count += abs(llr) < _KNOWN
    return float(total) / max(float(count), 1.0)


@lean_kernel
def _shortfall(rows: Steps, side: Rows, level: np.int16, left: Steps) -> np.int32:
    """Return by how much the columns of a side's line fall short of `level`, in all."""
    total, zero = np.int32(0), np.int16(0)
    a, b, c, d = side[0], side[1], side[2], side[3]
    if len(side) == _GROUP:
        for at in range(len(left)):
            short = np.int16(level - rows[a, at] - rows[b, at] - rows[c, at] - rows[d, at])
            total = np.int32(total + max(short, zero))
        return total
    for at in range(len(left)):
        left[at] = level - rows[a, at] - rows[b, at] - rows[c, at] - rows[d, at]
    for first in range(_GROUP, len(side), _GROUP):
        a, b, c, d = side[first], side[first + 1], side[first + 2], side[first + 3]
        for at in range(len(left)):
            left[at] -= rows[a, at] + rows[b, at] + rows[c, at] + rows[d, at]
    for at in range(len(left)):
        total = np.int32(total + max(left[at], zero))
    return total
