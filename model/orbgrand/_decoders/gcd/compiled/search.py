"""Guessing codewords a round at a time: what the compiled float and bit-accurate models share.

A guess is known by its slot: `TILE` times its tile's number, plus its top rank's place in the row.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...._core.code import Code, column_limbs
from ...._core.jit import lean_kernel
from ...._core.options import Options
from ...._core.types import Bits, Flags, Ints
from ...shared.ranking import Positions, Ranking
from ..order import Indices, Order
from ..parameters import KEPT, ROUND, STOP_BELOW_NEIGHBOURS, TILE, tiles_for
from .costing import Tables, add_looked_up, add_summed, forget_tables, has_table, new_tables
from .elimination import LIMB, NO_WORD, Costs, Limbs, Reduced, new_reduced, reduce_frame
from .lanes import LANE_NUMBERS, Lanes, flag_bits, least, load, lowest_bit, store, where
from .schedule import Schedule, schedule

_SLOTS = ROUND * TILE
_FIRST_TILES = 4096  # of the schedule
_GROWTH = 16  # when a frame outruns it


class Batch(NamedTuple):
    """The frames, and what every arithmetic gives for them."""

    columns: Limbs  # limbs x n
    hard: Bits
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
    tables: Tables
    prefix_costs: Costs  # by prefix
    prefix_residues: Limbs  # prefixes x limbs: the solved positions that flip with each
    costs: Costs  # by slot of a round. After it: the words not kept, and else `NO_WORD`
    kept_costs: Costs  # cheapest first, then `NO_WORD`
    kept_slots: Indices


def search_batch(
    ranking: Ranking[Any],
    code: Code,
    options: Options,
    order: Order,
    run: Callable[[Batch, Search, int], int],
) -> Batch:
    """Call `run` from the first frame on. It returns at the end, or at a frame that needs more."""
    frames = len(ranking.hard)
    dtype = np.float64 if ranking.cost.dtype.kind == "f" else np.int32
    batch = Batch(
        column_limbs(code, np.uint32),
        ranking.hard,
        ranking.positions,
        ranking.cost,
        words=np.zeros((frames, options.list_size, code.n), np.uint8),
        found=np.empty(frames, np.int64),
        queries=np.empty(frames, np.int64),
        at_limit=np.zeros(frames, bool),
    )
    limit, size = tiles_for(int(options.max_queries)), max(KEPT, options.list_size)
    count, done = min(limit, _FIRST_TILES), 0
    while done < frames:
        scheduled = schedule(order, count)
        tiles = scheduled.tiles
        search = Search(
            schedule=scheduled,
            is_whole=count == limit or len(tiles.prefix) < count,
            is_cut=len(tiles.prefix) == limit,
            by_flips=order.by_flips,
            caution=0 if order.by_flips else STOP_BELOW_NEIGHBOURS,
            frame=new_reduced(code.n, code.k, dtype),
            tables=new_tables(code.k, code.n - code.k, dtype),
            prefix_costs=np.zeros(len(tiles.stem), dtype),
            prefix_residues=np.empty((len(tiles.stem), len(batch.columns)), np.uint32),
            costs=np.empty(_SLOTS, dtype),
            kept_costs=np.empty(size, dtype),
            kept_slots=np.empty(size, np.uint32),
        )
        done, count = run(batch, search, done), min(limit, count * _GROWTH)
    return batch


@lean_kernel
def begin_frame(batch: Batch, index: int, search: Search) -> None:
    """Eliminate, and forget the frame before."""
    frame = search.frame
    reduce_frame(
        batch.columns, batch.hard[index], batch.positions[index], batch.costs[index], frame
    )
    forget_tables(search.tables)
    for limb in range(len(frame.syndrome)):
        search.prefix_residues[0, limb] = frame.syndrome[limb]
    batch.queries[index] = 0
    for place in range(len(search.kept_costs)):
        search.kept_costs[place] = NO_WORD


@lean_kernel
def guess_round(search: Search, number: int) -> int:
    """Test a round's guesses, keep the cheapest, and return how many there were."""
    tiles, frame, residues = search.schedule.tiles, search.frame, search.prefix_residues
    count, k = 0, len(frame.free) - 2
    for step in range(ROUND):
        tile = np.uint64(number * ROUND + step)
        if tile >= len(tiles.prefix):
            for lane in range(TILE):
                search.costs[step * TILE + lane] = NO_WORD
            continue
        prefix, first = tiles.prefix[tile], int(np.int64(tiles.first[tile]))
        stem, last, row = tiles.stem[prefix], tiles.last[prefix], first // TILE
        cost = search.prefix_costs[prefix] = search.prefix_costs[stem] + frame.costs[last]
        is_tabled = has_table(frame, search.tables, row)
        costs = load(frame.costs, row * TILE) + cost
        for limb in range(residues.shape[1]):
            residues[prefix, limb] = residues[stem, limb] ^ frame.columns[limb, last]
            residue = int(np.int64(residues[prefix, limb]))
            if is_tabled:
                costs = add_looked_up(costs, search.tables, row, limb, residue)
            else:
                costs = add_summed(costs, frame, row, limb, residue)
        store(
            search.costs, step * TILE, where(load(LANE_NUMBERS, 0) >= first % TILE, costs, NO_WORD)
        )
        count += min((row + 1) * TILE, k + 1) - first
    _keep(search, number)
    return count


@lean_kernel
def slots_within(costs: Costs, bound: Any) -> int:
    """Return a bit for each slot of a round whose cost does not exceed `bound`."""
    slots = 0
    for start in range(0, _SLOTS, TILE):
        slots |= flag_bits(load(costs, start) <= bound) << start
    return slots


@lean_kernel
def cheapest_by_lane(costs: Costs) -> Lanes:
    """Return the least of a round's costs in each lane."""
    cheapest = load(costs, 0)
    for start in range(TILE, _SLOTS, TILE):
        cheapest = where(load(costs, start) < cheapest, load(costs, start), cheapest)
    return cheapest


@lean_kernel
def _keep(search: Search, number: int) -> None:
    """Exchange the round's cheapest words with the dearest that were kept."""
    costs, kept, slots = search.costs, search.kept_costs, search.kept_slots
    end = len(kept) - 1
    entrants = slots_within(costs, _above_four(costs) if number == 0 and end == 3 else kept[end])
    while entrants:
        slot, entrants = lowest_bit(entrants), entrants & entrants - 1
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
    cheapest = cheapest_by_lane(costs)
    for _ in range(3):
        cheapest = where(cheapest <= least(cheapest), NO_WORD, cheapest)
    return least(cheapest)


@lean_kernel
def may_stop(search: Search, number: int) -> bool:
    """With hard bits, go on while a guess could have fewer flips than the best word."""
    if not search.by_flips:
        return True
    tiles = search.schedule.tiles
    tile = min(ROUND * (number + 1), len(tiles.prefix)) - 1
    top = tiles.first[tile] if tile else 1
    reached = search.prefix_costs[tiles.prefix[tile]] + search.frame.costs[top]
    stops: bool = reached >= search.kept_costs[0] * (1 - 1e-12)
    return stops


@lean_kernel
def list_words(batch: Batch, index: int, search: Search) -> None:
    """Write the frame's list."""
    tiles, frame, positions = search.schedule.tiles, search.frame, batch.positions[index]
    found = batch.found[index] = min(batch.words.shape[1], batch.queries[index])
    for place in range(found):
        word, slot = batch.words[index, place], search.kept_slots[place]
        for position in range(len(word)):
            word[position] = batch.hard[index, position]
        prefix = tiles.prefix[slot // TILE]
        top = tiles.first[slot // TILE] // TILE * TILE + slot % TILE
        for limb in range(len(frame.syndrome)):
            residue = np.int64(search.prefix_residues[prefix, limb] ^ frame.columns[limb, top])
            while residue:
                word[positions[frame.solved[limb * LIMB + lowest_bit(residue)]]] ^= 1
                residue &= residue - 1
        if top:
            word[positions[frame.free[top]]] ^= 1
        while prefix:
            word[positions[frame.free[tiles.last[prefix]]]] ^= 1
            prefix = tiles.stem[prefix]
