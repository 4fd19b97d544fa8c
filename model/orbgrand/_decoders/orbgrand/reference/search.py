"""The ORBGRAND search in plain NumPy, shared by the float and the bit-accurate model."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...._core.code import Code, packed_columns
from ...._core.options import Options
from ...._core.types import Bits, Flags, Ints, Reals
from .pattern_order import patterns

_BLOCK_ELEMENTS = 1 << 21  # bounds the frames x patterns array of one step


@dataclass(frozen=True)
class Search:
    """Where the search of each frame led. Patterns are masks over ranks, rank 1 first."""

    hard: Bits  # frames x n: the hard decision
    positions: Ints  # frames x n: the position that holds each rank
    found: Ints  # frames: how many codewords were found
    hits: Flags  # frames x L x n: their patterns, in the order found
    last: Flags  # frames x n: the pattern at which the search ended
    queries: Ints  # frames: the position of `last` in the full order
    parity_queries: Ints  # frames: how many patterns up to `last` have the hard decision's parity

    def candidates(self, order: Ints) -> Bits:
        """Return the codewords found, frames x L x n, rearranged by `order`. Unused ones are 0."""
        ranks = np.argsort(self.positions, axis=1)
        words = self.hard[:, None] ^ np.take_along_axis(self.hits, ranks[:, None], axis=2)
        words[~self.used] = 0
        return np.take_along_axis(words, order[:, :, None], axis=1)

    @property
    def used(self) -> Flags:
        """Frames x L: which places of the list hold a codeword."""
        return np.arange(self.hits.shape[1]) < self.found[:, None]


def ended_at_limit(found: Ints, queries: Ints, options: Options) -> Flags:
    """Return which searches the query limit ended before their lists were full."""
    ended: Flags = (found < options.list_size) & (queries == options.max_queries)
    return ended


def search(llrs: Reals | Ints, code: Code, options: Options) -> Search:
    """Test patterns in order until the list is full or the query limit is reached."""
    frames, n = llrs.shape
    hard = (llrs < 0).astype(np.uint8)
    positions = np.argsort(np.abs(llrs), axis=1, kind="stable")
    columns = packed_columns(code)
    syndrome = np.bitwise_xor.reduce(columns * hard, axis=1)
    ranked = columns[positions]

    found = np.zeros(frames, np.int64)
    hits = np.zeros((frames, options.list_size, n), bool)
    last = np.zeros((frames, n), bool)
    queries = np.zeros(frames, np.int64)
    odd_queries = np.zeros(frames, np.int64)

    order = islice(patterns(n), options.max_queries)
    active = np.arange(frames)
    done = 0
    while active.size:
        size = max(1, min(done + 1, _BLOCK_ELEMENTS // max(active.size, n)))
        block = list(islice(order, size))
        if not block:
            break
        masks = np.zeros((len(block), n), bool)
        for mask, pattern in zip(masks, block, strict=True):
            mask[[rank - 1 for rank in pattern]] = True

        residue = np.repeat(syndrome[None, active], len(block), axis=0)
        for rank in np.flatnonzero(masks.any(axis=0)):
            residue[masks[:, rank]] ^= ranked[active, rank]

        end = np.full(active.size, len(block) - 1)
        for step, index in np.argwhere(residue == 0):
            frame = active[index]
            if found[frame] < options.list_size:
                hits[frame, found[frame]] = masks[step]
                found[frame] += 1
                if found[frame] == options.list_size:
                    end[index] = step
        last[active] = masks[end]
        queries[active] = done + end + 1
        odd_queries[active] += np.cumsum(masks.sum(axis=1) % 2)[end]
        done += len(block)
        active = active[found[active] < options.list_size]

    parity_queries = np.where(hard.sum(axis=1) % 2, odd_queries, queries - odd_queries)
    return Search(hard, positions, found, hits, last, queries, parity_queries)
