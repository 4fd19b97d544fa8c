"""The list, most likely first."""

import numpy as np
from numpy.typing import NDArray

from ...._core.jit import kernel
from ...._core.types import Bits, Ints, Log
from ...shared.ranking import Positions, Ranking
from .pattern_table import Ranks
from .search import Hits


def candidates(ranking: Ranking[Log], hits: Hits) -> tuple[Bits, NDArray[Log]]:
    """Return the words, frames x L x n, and their log masses. Of equals, the first found leads.

    Unused places hold 0, but place 0 of an empty list holds the hard decision.
    """
    frames, list_size, _ = hits.patterns.shape
    words = np.zeros((frames, list_size, ranking.hard.shape[1]), np.uint8)
    masses = np.zeros((frames, list_size), ranking.cost.dtype)
    _list(ranking.hard, ranking.positions, ranking.cost, hits.found, hits.patterns, words, masses)
    return words, masses


@kernel
def _list(
    hard: Bits,
    positions: Positions,
    cost: NDArray[Log],
    found: Ints,
    patterns: Ranks,
    words: Bits,
    masses: NDArray[Log],
) -> None:
    frames, list_size, n = words.shape
    depth = patterns.shape[2]
    order = np.empty(list_size, np.int64)
    for frame in range(frames):
        for hit in range(found[frame]):
            mass = 0
            for index in range(depth):
                rank = patterns[frame, hit, index]
                if rank == 0:
                    break
                mass -= cost[frame, rank - 1]
            place = hit
            while place and masses[frame, place - 1] < mass:
                masses[frame, place], order[place] = masses[frame, place - 1], order[place - 1]
                place -= 1
            masses[frame, place], order[place] = mass, hit

        for place in range(max(found[frame], 1)):
            for position in range(n):
                words[frame, place, position] = hard[frame, position]
        for place in range(found[frame]):
            for index in range(depth):
                rank = patterns[frame, order[place], index]
                if rank == 0:
                    break
                words[frame, place, positions[frame, rank - 1]] ^= 1
