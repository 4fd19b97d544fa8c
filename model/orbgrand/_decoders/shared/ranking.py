"""Hard decisions, syndromes and the order of reliability."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from ..._core.jit import kernel
from ..._core.types import Bits, Flags, Log, Words

Positions = NDArray[np.uint32]


@dataclass(frozen=True)
class Ranking(Generic[Log]):
    """A batch, ready to be searched."""

    hard: Bits  # frames x n
    odd: Bits  # frames: the parity of the hard decision
    syndrome: Words  # frames; 0 without `columns`
    positions: Positions  # frames x n: the position that holds each rank
    cost: NDArray[Log]  # frames x n, by rank: minus the log of x


def rank(
    llrs: NDArray[Log],
    columns: Words | None,
    scale: float,
    cap: float,
    skip_codewords: bool = False,
) -> Ranking[Log]:
    """Rank by rising |LLR|, ties by position. A cost is |LLR| times `scale`, at most `cap`.

    With `skip_codewords`, a frame whose hard decision is a codeword gets its costs in order of
    position, and no `positions`.
    """
    ranking = Ranking(
        hard=np.empty(llrs.shape, np.uint8),
        odd=np.empty(len(llrs), np.uint8),
        syndrome=np.empty(len(llrs), np.uint64),
        positions=np.empty(llrs.shape, np.uint32),
        cost=np.empty_like(llrs),
    )
    # NumPy's vectorised sort of short keys is several times faster than an argsort. A key is the
    # top bits of |LLR| above the position, so only near ties are left for `_settle`.
    keys, mask = ranking.positions, np.uint32((1 << (llrs.shape[1] - 1).bit_length()) - 1)
    _decide(llrs, columns, mask, ranking.hard, ranking.odd, ranking.syndrome, keys)
    ranked = (ranking.syndrome != 0) | (not skip_codewords)
    if skip_codewords:
        keys = keys.compress(ranked, axis=0)
    keys.sort(axis=1)
    _settle(llrs, ranked, keys, mask, scale, cap, ranking.positions, ranking.cost)
    return ranking


@kernel
def _decide(
    llrs: NDArray[Log],
    columns: Words | None,
    mask: np.uint32,
    hard: Bits,
    odd: Bits,
    syndrome: Words,
    keys: Positions,
) -> None:
    frames, n = llrs.shape
    for frame in range(frames):
        total, ones = np.uint64(0), 0
        for position in range(n):
            llr = llrs[frame, position]
            hard[frame, position] = llr < 0
            ones += llr < 0
            if columns is not None:
                total ^= columns[position] * np.uint64(llr < 0)
            keys[frame, position] = np.float32(llr).view(np.uint32) << 1 & ~mask | position
        syndrome[frame], odd[frame] = total, ones & 1


@kernel
def _settle(
    llrs: NDArray[Log],
    ranked: Flags,
    keys: Positions,
    mask: np.uint32,
    scale: float,
    cap: float,
    positions: Positions,
    cost: NDArray[Log],
) -> None:
    frames, n = llrs.shape
    row = 0
    for frame in range(frames):
        if not ranked[frame]:
            for index in range(n):
                cost[frame, index] = min(abs(llrs[frame, index]) * scale, cap)
            continue
        for index in range(n):
            position = keys[row, index] & mask
            positions[frame, index], cost[frame, index] = position, abs(llrs[frame, position])
        row += 1
        unsorted = False
        for index in range(n - 1):
            unsorted |= cost[frame, index] > cost[frame, index + 1]
        if unsorted:
            for index in range(1, n):
                magnitude, position, place = cost[frame, index], positions[frame, index], index
                while place and cost[frame, place - 1] > magnitude:
                    cost[frame, place] = cost[frame, place - 1]
                    positions[frame, place] = positions[frame, place - 1]
                    place -= 1
                cost[frame, place], positions[frame, place] = magnitude, position
        for index in range(n):
            cost[frame, index] = min(cost[frame, index] * scale, cap)
