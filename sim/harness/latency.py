"""The worst-case formulas of docs/performance.md, for cores with more than one slot."""

from itertools import islice

from orbgrand import Code, CoreConfig, Options
from orbgrand._core.options import skips_parity
from orbgrand._decoders.gcd.order import order_for
from orbgrand._decoders.gcd.parameters import FIRST_PASS, MAX_FLIPS, ROUND, TILE, tiles_for
from orbgrand._decoders.gcd.rule import rule_for
from orbgrand._decoders.orbgrand.reference.pattern_order import full_weight, weight_at
from orbgrand_hw._gcd.sizes import GcdSizes
from orbgrand_hw._orbgrand.sizes import OrbgrandSizes


def generator_steps(n: int, low: int, weight: int) -> int:
    """Return the steps of a search to `weight`: the sets of ranks above `low`, all but the largest
    of them below `n`."""
    lower = [1] + [0] * weight  # by weight, the sets of the ranks passed so far
    steps = 1
    for top in range(low + 1, weight + 1):
        steps += sum(lower[: weight - top + 1])
        if top < n:
            lower = [sets + (lower[w - top] if w >= top else 0) for w, sets in enumerate(lower)]
    return steps


def worst_latency(config: CoreConfig, code: Code, options: Options, hits: int) -> tuple[int, int]:
    """Return the most cycles that a frame takes alone, and behind a core full of others.

    `hits` is how many codewords the lanes meet in one search, those that come too late included.
    """
    sizes, size = OrbgrandSizes(config), options.list_size
    weight = weight_at(code.n, options.max_queries)
    flips = max(count for count in range(code.n + 1) if full_weight(count) <= weight)
    even = skips_parity(code, options)
    steps = generator_steps(code.n, sizes.lane_bits_for(code.n - code.k - even) + even, weight)
    laps = -(-code.n // config.cells)

    search = 25 + steps + hits * (10 + 2 * flips)
    mass = laps * (2 * weight + 3)
    odds = 5 if size == 1 else 8 * (size + 1) ** 2
    transit = 90 + 6 * sizes.beats + (size + 1) * flips + laps * (8 * config.cells + 15)
    alone = transit + search + mass + odds
    turn = max(-(-search // config.engines), -(-mass // config.accumulators), odds)
    return alone, alone + (config.slots - 1) * turn


def worst_gcd_cycles(config: CoreConfig, code: Code, options: Options) -> int:
    """Return the most cycles that a frame takes in a GCD core with one search unit, kept full."""
    allowed = -(-tiles_for(options.max_queries) // ROUND) * ROUND
    order, sizes = order_for(code, options, rule_for(code, options), MAX_FLIPS), GcdSizes(config)
    flips = 1 + max(len(tile.prefix) for tile in islice(order.tiles(), allowed))
    search = allowed * (TILE // config.lanes + max(flips - 2, 0)) + stepper_pauses(order, allowed)
    return max(sizes.beats + sizes.gap, search, options.list_size * (flips + sizes.passes - 1))


def stepper_pauses(order, count: int) -> int:
    """Return the most cycles in which the stepper gives none of its first `count` tiles."""
    tiles = list(islice(order.tiles(), count))

    def pass_of(tile):
        weight = sum(tile.prefix) + len(tile.prefix) * order.intercept + TILE * tile.row
        return 0 if order.by_flips else -((FIRST_PASS - weight) // TILE)

    # The empty stem costs nothing while the empty prefix has rows.
    since = {(): 0 if order.by_flips else order.k // TILE + 1}
    for tile in tiles:
        since.setdefault(tile.prefix[:-1], pass_of(tile))
    stems = sum(max(pass_of(tiles[-1]) + 1 - first, 0) for first in since.values())
    flips = 1 + max(len(tile.prefix) for tile in tiles)
    return stems * ((flips - 1) * (flips - 2) + order.k // TILE + 2) + (len(tiles) < count)
