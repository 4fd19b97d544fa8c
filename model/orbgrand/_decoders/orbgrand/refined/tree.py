"""The patterns tested on one frame, in any order that sums a rising weight per rank.

Ranks count from 0 here. Each pattern is an earlier one, its prefix, plus one higher rank, its top.
So the patterns with top m come in the order of their prefixes, and the next pattern overall is the
lightest of n candidates: for each m, the first prefix not yet extended by m. A heap of the n ranks
merges them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core.jit import kernel
from ...._core.options import Order
from ...._core.types import Flags, Ints, Reals, Words


class Tree(NamedTuple):
    """Working memory: 34 bytes a pattern, touched only as far as a search goes."""

    # By pattern, in the order tested.
    weight: Reals
    cost: Reals  # the sum of its |LLR|s
    syndrome: Words  # what is left of the frame's syndrome
    prefix: NDArray[np.int32]
    top: NDArray[np.int16]
    untried: NDArray[np.int16]  # it has been extended by every rank above its top and below this
    distance: NDArray[np.int16]  # from the best codeword, once there is one
    # By rank.
    heap: Ints
    cursor: Ints  # the prefix that this rank extends next
    offer: Reals  # the weight which that gives
    taken: Ints  # how many patterns have this top


class Frame(NamedTuple):
    """One frame, by rank."""

    weights: Reals  # what each rank adds to a pattern's place in the order; never falling
    costs: Reals  # |LLR|
    columns: Words  # of H
    positions: Ints
    syndrome: np.uint64
    high_first: bool  # which top wins a tie; must be False if two ranks can weigh the same


def new_tree(n: int, patterns: int) -> Tree:
    """Make room for this many patterns."""
    return Tree(
        weight=np.empty(patterns),
        cost=np.empty(patterns),
        syndrome=np.empty(patterns, np.uint64),
        prefix=np.empty(patterns, np.int32),
        top=np.empty(patterns, np.int16),
        untried=np.empty(patterns, np.int16),
        distance=np.empty(patterns, np.int16),
        heap=np.empty(n, np.int64),
        cursor=np.empty(n, np.int64),
        offer=np.empty(n),
        taken=np.empty(n, np.int64),
    )


def rank_weights(order: Order, costs: Reals) -> Reals:
    """Return each rank's weight under `order`, from frames x n sorted |LLR|s."""
    if order == "sgrand":
        return costs
    frames, n = costs.shape
    intercept = _intercept(costs) if order == "1-line" else np.zeros(frames)
    return np.arange(1.0, n + 1) + intercept[:, None]


def _intercept(costs: Reals) -> Reals:
    """Fit |LLR| = slope * (rank + intercept) through rank 1 and the middle rank."""
    n = costs.shape[1]
    middle = max((n + 1) // 2, 2)
    slope = (costs[:, middle - 1] - costs[:, 0]) / (middle - 1)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        intercept = np.nan_to_num(np.rint(costs[:, 0] / slope - 1))
    # From n^2 up, the order is by the number of flips first and changes no more.
    clipped: Reals = np.clip(intercept, 0, n * n)
    return clipped


@kernel
def plant(tree: Tree, frame: Frame) -> None:
    """Start a frame with the empty pattern."""
    tree.weight[0] = tree.cost[0] = 0.0
    tree.syndrome[0] = frame.syndrome
    tree.top[0] = -1
    tree.untried[0] = tree.distance[0] = 0
    for rank in range(len(frame.costs)):
        tree.heap[rank] = rank
        tree.cursor[rank] = tree.taken[rank] = 0
        tree.offer[rank] = frame.weights[rank]


@kernel
def grow(
    tree: Tree, frame: Frame, size: int, best: Flags, rates: Reals, unit: float, slack: float
) -> int:
    """Test patterns until one is a codeword, the tree is full or `slack` is spent. Return its size.

    A pattern at distance a from `best` spends its mass times rates[a], in units of e^unit.
    """
    weight, cost, syndrome, prefix, top, untried, distance, heap, cursor, offer, taken = tree
    weights, costs, columns, _, _, high_first = frame
    n = len(heap)
    spending = slack < math.inf
    while size < len(top):
        new, rank = size, heap[0]
        old = cursor[rank]
        size += 1
        weight[new] = offer[rank]
        cost[new] = cost[old] + costs[rank]
        syndrome[new] = syndrome[old] ^ columns[rank]
        prefix[new] = old
        top[new] = rank
        untried[new] = untried[old] = rank + 1
        distance[new] = distance[old] + (-1 if best[rank] else 1)

        taken[rank] += 1
        if rank < 62 and taken[rank] == 1 << rank:
            offer[rank] = math.inf
        else:
            # The next prefix is no heavier than the new pattern, so it is in the tree already.
            old += 1
            while top[old] >= rank:
                old += 1
            cursor[rank] = old
            offer[rank] = weight[old] + weights[rank]

        slot = 0
        while 2 * slot + 1 < n:
            child = 2 * slot + 1
            if child + 1 < n and _precedes(offer, heap[child + 1], heap[child], high_first):
                child += 1
            if _precedes(offer, rank, heap[child], high_first):
                break
            heap[slot] = heap[child]
            slot = child
        heap[slot] = rank

        if syndrome[new] == 0:
            break
        if spending and rates[distance[new]] > 0:
            slack -= rates[distance[new]] * math.exp(-cost[new] - unit)
            if slack <= 0:
                break
    return size


@kernel
def _precedes(offer: Reals, a: int, b: int, high_first: bool) -> bool:
    return bool(offer[a] < offer[b] or (offer[a] == offer[b] and (a > b) == high_first))


@kernel
def mark(tree: Tree, pattern: int, mask: Flags) -> None:
    """Set the ranks of a pattern in `mask`."""
    while pattern:
        mask[tree.top[pattern]] = True
        pattern = tree.prefix[pattern]
