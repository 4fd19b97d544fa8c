"""The lightest words of a component, which are the sides of a block's nearest rivals."""

import numpy as np

from .._core.code import Code
from .._core.gf2 import null_space
from .._core.types import Bits, Flags, Words

_MOST_TRIALS = 256


def light_words(code: Code) -> Bits:
    """Return words by rising weight: about n^2 / 2, and all others found that weigh as little.

    A light word has at most two ones in some information sets, and is then a sum of at most two
    rows of their generator. Random sets find nearly all of them, up to a length of 128.
    """
    rng, found = np.random.default_rng(0), []
    first, second = np.triu_indices(code.k + 1, 1)
    for _ in range(min(2 * code.n, _MOST_TRIALS)):
        rows = np.pad(null_space(code.h, rng.permutation(code.n)), ((0, 1), (0, -code.n % 64)))
        packed = np.packbits(rows, axis=1).view(np.uint64)
        sums = packed[first] ^ packed[second]
        found.append(sums[_is_among_least(np.bitwise_count(sums).sum(axis=1), 2 * code.n)])

    whole = np.vstack(found)
    distinct = np.unique(whole.view(f"V{whole[0].nbytes}")).view(np.uint8)
    words = np.unpackbits(distinct.reshape(-1, whole[0].nbytes), axis=1, count=code.n)
    weights = words.sum(axis=1)
    # Shuffled within a weight, so that a search that stops early favours no position.
    order = np.lexsort((rng.random(len(words)), weights))
    lightest: Bits = words[order[_is_among_least(weights[order], code.n**2 // 2)]]
    return lightest


def _is_among_least(weights: Words, count: int) -> Flags:
    last = min(count, len(weights)) - 1
    is_least: Flags = weights <= np.partition(weights, last)[last]
    return is_least
