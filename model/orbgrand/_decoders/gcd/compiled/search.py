"""Guessing codewords a round at a time: what the compiled float and bit-accurate models share.

A guess is known by its slot: `TILE` times its tile's number, plus its top rank's place in the row.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...._core.code import Code, packed_columns
from ...._core.jit import lean_kernel
from ...._core.options import Options
from ...._core.types import Bits, Flags, Ints, Words
from ...shared.ranking import Positions, Ranking
from ..parameters import KEPT, MAX_TILES, ROUND, STOP_BELOW_NEIGHBOURS, TILE, tiles_for
from ..rule import Rule
from .elimination import GROUP, NO_WORD, Costs, Reduced, new_reduced, reduce_frame
from .schedule import Indices, Schedule, schedule

_SLOTS = ROUND * TILE
_GROWTH = 16  # of the schedule, when a frame outruns it


class Batch(NamedTuple):
    """The frames, and what every arithmetic gives for them."""

    columns: Words
    hard: Bits
    syndrome: Words
    positions: Positions
    costs: Costs
    words: Bits  # frames x L x n
    found: Ints
    queries: Ints
    at_limit: Flags


class Search(NamedTuple):
    """Room for one frame's search."""

    schedule: Schedule
    is_whole: bool  # whether the search may end where `schedule` does
    is_cut: bool  # whether that is at the query limit
    by_flips: bool
    caution: int  # the halvings by which the best word's neighbours must lie lower
    frame: Reduced
    prefix_costs: Costs  # by prefix
    prefix_residues: Words  # by prefix: the solved positions that flip with it
    residues: Words  # by slot of a round
    costs: Costs  # by slot of a round. After it: the words not kept, and else `NO_WORD`
    entrants: Indices  # the slots that may be kept
    kept_costs: Costs  # cheapest first, then `NO_WORD`
    kept_slots: Indices


def search_batch(
    ranking: Ranking[Any],
    code: Code,
    options: Options,
    rule: Rule,
    max_flips: int,
    run: Callable[[Batch, Search, int], int],
) -> Batch:
    """Call `run` from the first frame on. It returns at the end, or at a frame that needs more."""
    frames, dtype = len(ranking.hard), ranking.cost.dtype
    batch = Batch(
        packed_columns(code),
        ranking.hard,
        ranking.syndrome,
        ranking.positions,
        ranking.cost,
        words=np.zeros((frames, options.list_size, code.n), np.uint8),
        found=np.empty(frames, np.int64),
        queries=np.empty(frames, np.int64),
        at_limit=np.zeros(frames, bool),
    )
    limit, size = tiles_for(int(options.max_queries)), max(KEPT, options.list_size)
    by_flips, count, done = options.order == "flips", min(limit, MAX_TILES), 0
    while done < frames:
        tiles = schedule(code.k, code.n - code.k + TILE * rule.lift, by_flips, max_flips, count)
        search = Search(
            schedule=tiles,
            is_whole=count == limit or len(tiles.prefix) < count,
            is_cut=len(tiles.prefix) == limit,
            by_flips=by_flips,
            caution=0 if by_flips else STOP_BELOW_NEIGHBOURS,
            frame=new_reduced(code.n, code.k, dtype),
            prefix_costs=np.zeros(len(tiles.stem), dtype),
            prefix_residues=np.empty(len(tiles.stem), np.uint64),
            residues=np.zeros(_SLOTS, np.uint64),
            costs=np.empty(_SLOTS, dtype),
            entrants=np.empty(_SLOTS, np.uint32),
            kept_costs=np.empty(size, dtype),
            kept_slots=np.empty(size, np.uint32),
        )
        done, count = run(batch, search, done), min(limit, count * _GROWTH)
    return batch


@lean_kernel
def begin_frame(batch: Batch, index: int, search: Search) -> None:
    """Eliminate, and forget the frame before."""
    search.prefix_residues[0] = reduce_frame(
        batch.columns,
        batch.positions[index],
        batch.costs[index],
        batch.syndrome[index],
        search.frame,
    )
    batch.queries[index] = 0
    for place in range(len(search.kept_costs)):
        search.kept_costs[place] = NO_WORD


@lean_kernel
def guess_round(search: Search, number: int) -> int:
    """Test a round's guesses, keep the cheapest, and return how many there were."""
    tiles, frame, costs, residues = search.schedule, search.frame, search.costs, search.residues
    count, k = 0, len(frame.free) - 2
    for step in range(ROUND):
        tile = np.uint64(number * ROUND + step)
        if tile >= len(tiles.prefix):
            for lane in range(TILE):
                costs[step * TILE + lane] = NO_WORD
            continue
        prefix, first = tiles.prefix[tile], int(np.int64(tiles.first[tile]))
        stem, last, row = tiles.stem[prefix], tiles.last[prefix], first // TILE * TILE
        cost = search.prefix_costs[prefix] = search.prefix_costs[stem] + frame.costs[last]
        residue = search.prefix_residues[prefix] = (
            search.prefix_residues[stem] ^ frame.columns[last]
        )
        for lane in range(TILE):
            rank = np.uint64(row + lane)
            residues[step * TILE + lane] = residue ^ frame.columns[rank]
            own = cost + frame.costs[rank]
            costs[step * TILE + lane] = own if row + lane >= first else NO_WORD
        count += min(row + TILE, k + 1) - first

    for group in range(len(frame.solved_costs) // GROUP):
        tables = frame.tables[4 * group : 4 * group + 4]
        for slot in range(_SLOTS):
            flips = np.int64(residues[slot] >> np.uint64(GROUP * group))
            low = tables[0, flips & 15] + tables[1, flips >> 4 & 15]
            costs[slot] += low + (tables[2, flips >> 8 & 15] + tables[3, flips >> 12 & 15])
    _keep(search, number)
    return count


@lean_kernel
def _keep(search: Search, number: int) -> None:
    """Exchange the round's cheapest words with the dearest that were kept."""
    costs, kept, slots = search.costs, search.kept_costs, search.kept_slots
    end = len(kept) - 1
    bound = _above_four(costs) if number == 0 and len(kept) == 4 else kept[end]
    count = np.uint64(0)
    for slot in range(_SLOTS):
        search.entrants[count] = slot
        count += np.uint64(costs[slot] <= bound)
    for slot in search.entrants[:count]:
        cost = costs[slot]
        if cost < kept[end]:
            costs[slot], place = kept[end], end
            while place > 0 and kept[place - 1] > cost:
                kept[place], slots[place] = kept[place - 1], slots[place - 1]
                place -= 1
            kept[place], slots[place] = cost, number * _SLOTS + slot


@lean_kernel
def _above_four(costs: Costs) -> Any:
    """Return a cost that four words or a few more do not exceed.

    That spares the usual list most of its insertions, whose branches cannot be predicted.
    """
    a = b = c = d = costs.dtype.type(NO_WORD)
    for lane in range(TILE):
        cost = costs[lane]
        for step in range(1, ROUND):
            cost, _ = _ordered(cost, costs[step * TILE + lane])
        a, cost = _ordered(a, cost)
        b, cost = _ordered(b, cost)
        c, cost = _ordered(c, cost)
        d, cost = _ordered(d, cost)
    return d


@lean_kernel
def _ordered(a: Any, b: Any) -> tuple[Any, Any]:
    return a if a < b else b, a if a > b else b


@lean_kernel
def floor_log2(value: int) -> int:
    """Return the place of a positive integer's highest bit."""
    exponent = (np.float64(value).view(np.int64) >> 52) - 1023
    place: int = exponent - (value >> exponent == 0)  # the conversion may have rounded up
    return place


@lean_kernel
def may_stop(search: Search, number: int) -> bool:
    """With hard bits, go on while a guess could have fewer flips than the best word."""
    if not search.by_flips:
        return True
    tiles = search.schedule
    tile = min(ROUND * (number + 1), len(tiles.prefix)) - 1
    top = tiles.first[tile] if tile else 1
    reached = search.prefix_costs[tiles.prefix[tile]] + search.frame.costs[top]
    stops: bool = reached >= search.kept_costs[0] * (1 - 1e-12)
    return stops


@lean_kernel
def list_words(batch: Batch, index: int, search: Search) -> None:
    """Write the frame's list."""
    tiles, frame, positions = search.schedule, search.frame, batch.positions[index]
    found = batch.found[index] = min(batch.words.shape[1], batch.queries[index])
    for place in range(found):
        word, slot = batch.words[index, place], search.kept_slots[place]
        for position in range(len(word)):
            word[position] = batch.hard[index, position]
        prefix = tiles.prefix[slot // TILE]
        top = tiles.first[slot // TILE] // TILE * TILE + slot % TILE
        residue = search.prefix_residues[prefix] ^ frame.columns[top]
        for check in range(len(frame.solved)):
            word[positions[frame.solved[check]]] ^= residue >> np.uint64(check) & np.uint64(1)
        if top:
            word[positions[frame.free[top]]] ^= 1
        while prefix:
            word[positions[frame.free[tiles.last[prefix]]]] ^= 1
            prefix = tiles.stem[prefix]
