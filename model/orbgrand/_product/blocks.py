"""What a product code's iteration does to its blocks between two passes, and after the last."""

import numpy as np

from .._core.jit import kernel
from .._core.limits import CERTAIN_LLR
from .._core.types import Bits, Flags, Ints, Reals


@kernel
def columns_are_words(words: Bits, h: Bits) -> Flags:
    """Return, for each of blocks x side x side, whether every column passes the checks `h`."""
    blocks, side, _ = words.shape
    passes, sums = np.ones(blocks, np.bool_), np.empty(side, np.uint8)
    for block in range(blocks):
        for check in range(len(h)):
            sums[:] = 0
            for row in range(side):
                if h[check, row]:
                    for column in range(side):
                        sums[column] ^= words[block, row, column]
            if sums.any():
                passes[block] = False
                break
    return passes


@kernel
def add_transposed(
    channel: Reals, blocks: Ints, extrinsic: Reals, places: Ints, weight: float, cap: float
) -> Reals:
    """Return `channel[blocks] + clip(weight * extrinsic[places].mT, -cap, cap)`, in one sweep."""
    side = channel.shape[1]
    total = np.empty((len(blocks), side, side))
    for index in range(len(blocks)):
        own, other, out = channel[blocks[index]], extrinsic[places[index]], total[index]
        for row in range(side):
            for column in range(side):
                added = min(max(weight * other[column, row], -cap), cap)
                out[row, column] = own[row, column] + added
    return total


@kernel
def towards_words(
    channel: Reals, prior: Reals, extrinsic: Reals, words: Bits, blocks: Ints, turned: Flags
) -> tuple[Reals, Reals]:
    """Return those blocks' `channel` and `prior + extrinsic`, negated where `words` are 1.

    Both lie as `words` do, so the channel of each that is `turned` is transposed.
    """
    side = channel.shape[1]
    towards, beliefs = np.empty((len(blocks), side, side)), np.empty((len(blocks), side, side))
    for index, block in enumerate(blocks):
        for row in range(side):
            for column in range(side):
                at, sign = (block, row, column), 1.0 - 2.0 * words[block, row, column]
                llr = channel[block, column, row] if turned[index] else channel[at]
                towards[index, row, column] = sign * min(max(llr, -CERTAIN_LLR), CERTAIN_LLR)
                beliefs[index, row, column] = sign * (prior[at] + extrinsic[at])
    return towards, beliefs
