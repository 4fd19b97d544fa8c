"""The expected mass of the codewords not found, summed shell by shell without a subtraction.

An untested pattern has one longest prefix that was tested, and goes on from it with a rank at or
above that prefix's `untried`. So one sweep over the ranks sums them all: each tested pattern joins
at its `untried` rank, and counts once it has flipped anything more. Carrying the distance from the
best codeword through the sweep gives the elementary symmetric polynomials of the untested patterns
alone.
"""

import math

import numpy as np

from ...._core.jit import kernel
from ...._core.types import Flags, Reals
from .mass import in_range, log_add, nothing, of_cost, plus, times
from .shells import Shells
from .tree import Tree


@kernel
def expected_missing(
    tree: Tree, size: int, costs: Reals, best: Flags, shells: Shells, rates: Reals
) -> float:
    """Return the log of the mass. Set rates[a] to the chance of a codeword at distance a."""
    density = _density(tree, size, best, shells)
    for distance in range(len(rates)):
        rates[distance] = density[shells.of_distance[distance]]

    missing = 0.0
    for logs in (False, True):
        untested = _untested(tree, size, costs, best, shells, logs)
        missing = -math.inf
        for shell in range(len(density)):
            if density[shell] > 0:
                mass = untested[shell] if logs else math.log(untested[shell])
                missing = log_add(mass + math.log(density[shell]), missing)
        if in_range(missing, costs):
            break
    return missing


@kernel
def _density(tree: Tree, size: int, best: Flags, shells: Shells) -> Reals:
    """Measure the tree's distances, and return each shell's density among its untested words."""
    count = len(shells.density)
    tested, found, density = np.zeros(count), np.zeros(count), np.zeros(count)
    tree.distance[0] = 0
    for flipped in best:
        tree.distance[0] += flipped
    for pattern in range(size):
        if pattern:
            step = -1 if best[tree.top[pattern]] else 1
            tree.distance[pattern] = tree.distance[tree.prefix[pattern]] + step
        shell = shells.of_distance[tree.distance[pattern]]
        tested[shell] += 1
        found[shell] += tree.syndrome[pattern] == 0
    for shell in range(count):
        if found[shell] < shells.codewords[shell] and tested[shell] < shells.words[shell]:
            unfound = 1 - found[shell] / shells.codewords[shell]
            untested = 1 - tested[shell] / shells.words[shell]
            density[shell] = shells.density[shell] * unfound / untested
    return density


@kernel
def _untested(
    tree: Tree, size: int, costs: Reals, best: Flags, shells: Shells, logs: bool
) -> Reals:
    """Return the untested mass of each shell."""
    n, count, shell_of = len(costs), len(shells.density), shells.of_distance
    zero = nothing(logs)
    ahead = np.zeros(n + 1)  # the flips of `best` from each rank on
    for rank in range(n - 1, -1, -1):
        ahead[rank] = ahead[rank + 1] + best[rank]

    # Each row is by the shell of the distance over the ranks swept so far.
    joining = np.full((n + 1, count), zero)
    for pattern in range(size):
        rank = tree.untried[pattern]
        shell = shell_of[tree.distance[pattern] - int(ahead[rank])]
        joining[rank, shell] = plus(joining[rank, shell], of_cost(tree.cost[pattern], logs), logs)

    untested = np.full((n + 1, count), zero)
    for rank in range(n):
        x = of_cost(costs[rank], logs)
        for shell in range(count):
            kept, flipped = shell, shell_of[shell + 1]
            if best[rank]:
                kept, flipped = flipped, kept
            waiting, gone = joining[rank, shell], untested[rank, shell]
            leaving = times(x, plus(waiting, gone, logs), logs)
            joining[rank + 1, kept] = plus(joining[rank + 1, kept], waiting, logs)
            untested[rank + 1, kept] = plus(untested[rank + 1, kept], gone, logs)
            untested[rank + 1, flipped] = plus(untested[rank + 1, flipped], leaving, logs)
    result: Reals = untested[n]
    return result
