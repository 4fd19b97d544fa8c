"""What an estimator assumes about where the other codewords lie.

Words are grouped into shells by their distance from the best codeword found, and the codewords of
a shell are taken to be spread evenly over it. The paper's random codebook is one shell, or two
when parity is used.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._codes.distance import distance_bound, least_weight, weight_distribution
from ...._core.code import Code
from ...._core.options import Options, skips_parity
from ...._core.types import Ints, Reals
from ..reference.floating_point import log_density

_RESOLVED = 12  # distances from d up that get a shell each; the rest share one for each parity
_UNCOUNTED = 1 << 64  # testing a few of this many words changes nothing


class Shells(NamedTuple):
    """Shell s holds distance s, and the last one or two also hold everything further."""

    of_distance: Ints  # the shell of each distance from 0 to n + 1
    density: Reals  # by shell: the share of its words that are codewords
    codewords: Reals  # how many it has, or infinity if finding one is not to change the density
    words: Reals  # likewise for testing a word


def random_shells(code: Code, options: Options) -> Shells:
    """The paper's assumption."""
    by_parity = skips_parity(code, options)
    n, count = code.n - by_parity, 1 + by_parity
    single = options.list_size == 1
    density = np.zeros(count)
    density[0] = np.exp(log_density(n, code.k, np.array(int(not single))))
    words = _counted(1 << n) if single else math.inf
    return Shells(
        np.arange(code.n + 2) % count, density, np.full(count, math.inf), np.full(count, words)
    )


def distance_shells(code: Code) -> Shells:
    """The code's weight distribution or, failing that, a random codebook outside distance d."""
    counts = weight_distribution(code)
    if counts is None:
        bound, _ = distance_bound(code)
        shell = np.arange(bound + 2)
        possible = (shell >= bound) & ~(code.is_even & (shell % 2 == 1))
        unknown = np.full(len(shell), math.inf)
        density = possible * 2.0 ** (code.k - code.n + code.is_even)
        return Shells(_fold(code.n, len(shell)), density, unknown, unknown)

    size = min(least_weight(counts) + _RESOLVED + 2, code.n + 1)
    of_distance = _fold(code.n, size)
    codewords, words = [0] * size, [0] * size
    for distance, count in enumerate(counts):
        codewords[of_distance[distance]] += count
        words[of_distance[distance]] += math.comb(code.n, distance)
    return Shells(
        of_distance,
        np.array([a / b for a, b in zip(codewords, words, strict=True)]),
        np.array([_counted(count) for count in codewords]),
        np.array([_counted(count) for count in words]),
    )


def _fold(n: int, size: int) -> Ints:
    distance = np.arange(n + 2)
    return np.where(distance < size, distance, size - 2 + (distance - size) % 2)


def _counted(count: int) -> float:
    return float(count) if count < _UNCOUNTED else math.inf
