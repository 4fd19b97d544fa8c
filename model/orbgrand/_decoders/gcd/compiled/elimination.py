"""Splitting a frame's positions into the solved and the free, for the GCD decoder."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core.jit import lean_kernel
from ...._core.types import Bits
from ...shared.ranking import Positions
from ..order import Indices
from ..parameters import TILE
from .lanes import aligned_empty, flag_bits, load, lowest_bit, store, where

Costs = NDArray[Any]  # doubles, or LLR codes
Limbs = NDArray[np.uint32]  # sets of checks. Check c is bit c % LIMB of limb c // LIMB
LIMB = 32
NO_WORD = 1 << 30  # a cost above that of any word
_WINDOW = 64  # the places in which one step looks for a pivot


class Reduced(NamedTuple):
    """Room for one frame after elimination. Places count the positions by rising reliability."""

    places: Indices  # 0 to n - 1
    by_place: Limbs  # limbs x places, in whole windows: H's columns
    syndrome: Limbs
    solved: Indices  # by check: its place
    is_free: Indices  # by place
    free: Indices  # by rank: its place
    columns: Limbs  # limbs x ranks, in whole rows. Rank 0 flips nothing
    costs: Costs  # by rank, in whole rows
    solved_costs: Costs  # by check, in whole limbs


def new_reduced(n: int, k: int, dtype: type[np.number[Any]]) -> Reduced:
    """Make room for a frame whose costs have this type."""
    ranks, limbs = (k // TILE + 2) * TILE, -(-(n - k) // LIMB)
    costs = np.full(ranks, NO_WORD, dtype)
    costs[0] = 0
    by_place = aligned_empty((limbs, n + -n % _WINDOW), np.uint32)
    by_place[:, n:] = 0
    return Reduced(
        places=np.arange(n, dtype=np.uint32),
        by_place=by_place,
        syndrome=np.empty(limbs, np.uint32),
        solved=np.empty(n - k, np.uint32),
        is_free=np.empty(n, np.uint32),
        free=np.empty(k + 2, np.uint32),
        columns=np.zeros((limbs, ranks), np.uint32),
        costs=costs,
        solved_costs=np.zeros(limbs * LIMB, dtype),
    )


@lean_kernel
def reduce_frame(
    columns: Limbs, hard: Bits, positions: Positions, costs: Costs, frame: Reduced
) -> None:
    """Let each check in turn solve the first place it can."""
    by_place, solved, is_free = frame.by_place, frame.solved, frame.is_free
    limbs, n = columns.shape
    for limb in range(limbs):
        own, ranked, syndrome = columns[limb], by_place[limb], np.uint32(0)
        for position in range(n):
            syndrome = np.uint32(syndrome ^ own[position] * hard[position])
        frame.syndrome[limb] = syndrome
        for place in range(n):
            ranked[place] = own[positions[place]]
    for place in range(n):
        is_free[place] = 1
    latest = 0
    for check in range(len(solved)):
        first = _solve(frame, check)
        solved[check], is_free[first], frame.solved_costs[check] = first, 0, costs[first]
        latest = max(latest, first)

    # Past the last solved place, which is seldom far, the free ranks are a plain copy.
    rank, mixed = np.uint64(1), latest + 1
    for place in range(mixed):
        frame.free[rank] = place
        rank += is_free[place]
    lowest = mixed - len(solved) + 1
    _copy(frame.places[mixed:], frame.free[lowest:])
    _by_rank(costs, frame.free[:lowest], mixed, frame.costs)
    for limb in range(limbs):
        _by_rank(by_place[limb, :n], frame.free[:lowest], mixed, frame.columns[limb])


@lean_kernel
def _solve(frame: Reduced, check: int) -> Any:
    """Take a check out of all places but the first that it has, and return that place."""
    by_place, syndrome = frame.by_place, frame.syndrome
    limbs, stride = by_place.shape
    own, bit = np.uint64(check // LIMB), 1 << check % LIMB
    has, window, start = 0, -_WINDOW, np.int64(own) * stride
    while not has:
        window += _WINDOW
        for step in range(0, _WINDOW, TILE):
            has |= flag_bits(load(by_place, start + window + step) & bit != 0) << step
    first = np.uint64(window + lowest_bit(has))

    fails, limb = syndrome[own] >> check % LIMB & 1, np.int64(own)
    while True:  # its own limb last, since that says where the check is
        limb = limb - 1 if limb else limbs - 1
        is_own = limb == np.int64(own)
        others = by_place[np.uint64(limb), first] ^ (bit if is_own else 0)
        syndrome[np.uint64(limb)] ^= others * fails
        for begin in range(window, stride, _WINDOW):
            for step in range(0, _WINDOW, TILE):
                column = load(by_place, limb * stride + begin + step)
                has_check = load(by_place, start + begin + step) & bit != 0
                column = where(has_check, column ^ others, column)
                store(by_place, limb * stride + begin + step, column)
        if is_own:
            return np.int64(first)


@lean_kernel
def _by_rank(by_place: NDArray[Any], early: Indices, mixed: int, by_rank: NDArray[Any]) -> None:
    for rank in range(1, len(early)):
        by_rank[rank] = by_place[early[rank]]
    _copy(by_place[mixed:], by_rank[len(early) :])


@lean_kernel
def _copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for index in range(len(source)):
        target[index] = source[index]
