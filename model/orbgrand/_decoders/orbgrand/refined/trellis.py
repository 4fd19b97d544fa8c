"""The true mass of the codewords not in the list, from the syndrome trellis.

With H in systematic form, a sweep over the k other columns gives the mass of every partial
syndrome, and each check column then clears one bit of it. The listed patterns are held out of the
sweep, and the paths that branch off them are let in, so nothing is subtracted.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._core.jit import kernel
from ...._core.types import Flags, Ints, Reals
from .mass import in_range, nothing, of_cost, plus, times
from .tree import Frame

MAX_TRELLIS_CHECKS = 20


class Trellis(NamedTuple):
    """Working memory, and where the systematic H has its identity."""

    states: Reals  # one for each syndrome; empty if another estimator is in use
    free: Ints  # the k positions outside the identity
    checks: Ints  # the position whose column is 1 << i


@kernel
def exact_missing(trellis: Trellis, frame: Frame, listed: Flags) -> float:
    """Return the log of the mass. `listed` holds one pattern a row, by rank."""
    rank_of = np.empty(len(frame.positions), np.int64)
    for rank in range(len(rank_of)):
        rank_of[frame.positions[rank]] = rank
    missing = 0.0
    for logs in (False, True):
        _sweep(trellis, frame, rank_of, listed, logs)
        mass = _close(trellis, frame, rank_of, logs)
        missing = mass if logs else math.log(mass)
        if in_range(missing, frame.costs):
            break
    return missing


@kernel
def _sweep(trellis: Trellis, frame: Frame, rank_of: Ints, listed: Flags, logs: bool) -> None:
    states, paths = trellis.states, len(listed)
    states[:] = nothing(logs)
    state, cost = np.empty(paths, np.int64), np.zeros(paths)
    # Paths that agree so far follow one leader, the first of them.
    leader, splitter = np.empty(paths, np.int64), np.empty(paths, np.int64)
    state[:], leader[:] = frame.syndrome, 0
    for position in trellis.free:
        rank = rank_of[position]
        column, step = int(np.int64(frame.columns[rank])), frame.costs[rank]
        _butterflies(states, column, of_cost(step, logs), logs)

        splitter[:] = -1  # by leader: the first of its followers that turns the other way
        for path in range(paths):
            head = leader[path]
            if listed[path, rank] != listed[head, rank]:
                if splitter[head] < 0:
                    splitter[head] = path
                leader[path] = splitter[head]
                splitter[path] = head
        for path in range(paths):
            other, other_cost = state[path] ^ column, cost[path] + step
            if listed[path, rank]:
                state[path], other = other, state[path]
                cost[path], other_cost = other_cost, cost[path]
            if leader[path] == path and splitter[path] < 0:
                states[other] = plus(states[other], of_cost(other_cost, logs), logs)


@kernel
def _butterflies(states: Reals, column: int, x: float, logs: bool) -> None:
    """Let every path flip one more position, or not."""
    half = 1
    while 2 * half <= column:
        half *= 2
    stride = 2 * half if column else 1
    for start in range(0, len(states), stride):
        for offset in range(half):
            # Unsigned indices spare Numba its check for negative ones.
            s, t = np.uint64(start + offset), np.uint64((start + offset) ^ column)
            a, b = states[s], states[t]
            states[s] = plus(a, times(x, b, logs), logs)
            states[t] = plus(b, times(x, a, logs), logs)


@kernel
def _close(trellis: Trellis, frame: Frame, rank_of: Ints, logs: bool) -> float:
    """Flip the check positions that bring each state to zero, and return the mass there."""
    states = trellis.states
    for bit in range(len(trellis.checks) - 1, -1, -1):
        x = of_cost(frame.costs[rank_of[trellis.checks[bit]]], logs)
        low, high = states[: 1 << bit], states[1 << bit :]
        for s in range(len(low)):
            low[s] = plus(low[s], times(x, high[s], logs), logs)
    return float(states[0])
