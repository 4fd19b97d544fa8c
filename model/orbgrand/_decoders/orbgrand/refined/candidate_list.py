"""Building each frame's list, and deciding when it is long enough."""

import math
from typing import NamedTuple

import numpy as np

from ...._core.jit import kernel
from ...._core.types import Flags, Ints, Reals, Words
from .frontier import expected_missing
from .mass import log_add
from .shells import Shells
from .tree import Frame, Tree, grow, mark, plant
from .trellis import Trellis, exact_missing

# Between codewords the missing mass is followed by subtraction, only to learn when to sum it
# afresh. That happens at the latest when this share is left, long before rounding can mislead.
_TRUSTED_SHARE = 1e-6


class Batch(NamedTuple):
    """The fields of `Frame`, one row a frame."""

    weights: Reals
    costs: Reals
    columns: Words
    positions: Ints
    syndrome: Words
    high_first: bool


class Lists(NamedTuple):
    """What the search gives, one row a frame."""

    hits: Flags  # frames x L x n: the patterns of the codewords, by rank, in the order found
    found: Ints
    queries: Ints
    missing: Reals  # log mass of the codewords not found; 0 if none was


@kernel
def build_lists(
    batch: Batch, tree: Tree, shells: Shells, trellis: Trellis, log_odds: float, out: Lists
) -> None:
    """Search every frame. One stops early once log(missing / listed mass) is at most `log_odds`."""
    weights, costs, columns, positions, syndrome, high_first = batch
    rates = np.zeros(costs.shape[1] + 1)
    for i in range(len(costs)):
        frame = Frame(weights[i], costs[i], columns[i], positions[i], syndrome[i], high_first)
        hits = out.hits[i]
        plant(tree, frame)
        size, found, best = int(np.int64(1)), 0, 0  # not a literal, which compiles callees twice
        listed, least_cost, missing, slack = -math.inf, math.inf, 0.0, math.inf
        while True:
            if tree.syndrome[size - 1] == 0:
                mark(tree, size - 1, hits[found])
                listed = log_add(listed, -tree.cost[size - 1])
                if tree.cost[size - 1] < least_cost:
                    best, least_cost = found, tree.cost[size - 1]
                found += 1

            over = found == len(hits) or size == len(tree.top)
            if found and (over or log_odds > -math.inf):
                if len(trellis.states):
                    missing = exact_missing(trellis, frame, hits[:found])
                else:
                    missing = expected_missing(tree, size, frame.costs, hits[best], shells, rates)
                if over or missing <= listed + log_odds:
                    break
                slack = 1 - max(math.exp(listed + log_odds - missing), _TRUSTED_SHARE)
            elif over:
                break
            size = grow(tree, frame, size, hits[best], rates, missing, slack)
        out.found[i], out.queries[i], out.missing[i] = found, size, missing
