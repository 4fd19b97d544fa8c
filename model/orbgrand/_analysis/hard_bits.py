"""What it takes for guessing by flips to correct every pattern that a code's distance allows."""

from dataclasses import replace
from math import comb

from .._codes.distance import distance_bound, least_weight, weight_distribution
from .._core.code import Code
from .._core.options import Options
from .._decoders.gcd.parameters import MAX_FLIPS, TILE
from .._decoders.limits import limits_of


def cover_distance(
    code: Code, options: Options, engine: str, may_raise_limit: bool
) -> tuple[Options, str | None]:
    """Return options whose query limit covers the code's distance, or a warning of what it covers.

    The worst pattern has all of its errors in the free positions.
    """
    code, is_float, most_queries = code.linear, engine == "float", limits_of("gcd", engine).queries

    def covered(max_queries: int) -> int:
        most = code.k if is_float else min(code.k, MAX_FLIPS)
        flips = 0
        while flips < most and queries_for(code.k, flips + 1) <= max_queries + -max_queries % TILE:
            flips += 1
        return code.n if flips == code.k else flips

    if covered(options.max_queries) >= _packing_radius(code):
        return options, None  # which spares the search for the distance
    counts = weight_distribution(code)
    distance, is_known = (least_weight(counts), True) if counts else distance_bound(code)
    errors = (distance - 1) // 2
    if is_float and may_raise_limit:
        # Where only a bound on the distance is known, the distance may allow one error more.
        wanted = min(errors + (not is_known), covered(most_queries))
        options = replace(
            options, max_queries=max(options.max_queries, queries_for(code.k, wanted))
        )
    flips = covered(options.max_queries)
    if flips >= (errors if is_known else _packing_radius(code)):
        return options, None
    remedy = "; the float engine searches further" * (not is_float)
    if covered(most_queries) > flips:
        remedy = "; raise --max-queries"
    return options, (
        f"the search is sure to correct every pattern of up to {flips} errors, but the code's "
        f"distance {f'allows {errors}' if is_known else 'may allow more'}{remedy}"
    )


def queries_for(k: int, flips: int) -> int:
    """Return the query limit whose tiles hold every guess of up to this many of k ranks."""
    rows = k // TILE + 1
    tiles = rows + sum(
        comb(last - 1, size - 1) * (rows - (last + 1) // TILE)
        for size in range(1, min(flips, k))
        for last in range(1, k)
    )
    return tiles * TILE


def _packing_radius(code: Code) -> int:
    """Return the most errors that Hamming's bound lets a code of this size correct."""
    errors, patterns = 0, 1 + code.n
    while patterns <= 1 << code.n - code.k:
        errors += 1
        patterns += comb(code.n, errors + 1)
    return errors
