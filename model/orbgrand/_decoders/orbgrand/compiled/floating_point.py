"""The float model, compiled."""

import numpy as np

from ...._core.code import Code, packed_columns
from ...._core.jit import kernel
from ...._core.limits import CERTAIN_LLR
from ...._core.options import Options, skips_parity
from ...._core.results import Decoding
from ...._core.types import Reals
from ...shared.exponential import LARGEST_COST, exp_of_minus
from ...shared.posterior import float_decoding, with_noise
from ...shared.ranking import Ranking, rank
from ..reference.floating_point import log_density
from ..reference.search import ended_at_limit
from .candidates import candidates
from .remaining_mass import FloatLog, Linear, untested_mass
from .search import Hits, search

# A linear sum in this range has not overflowed, and lost nothing that counts to underflow.
_SAFE_SUMS = (1e-200, 1e300)


def decode_float_compiled(llrs: Reals, code: Code, options: Options) -> Decoding:
    """Decode frames x n natural-log LLRs. Equal to `decode_float`, but for rounding."""
    columns, by_parity = packed_columns(code), skips_parity(code, options)
    llrs = np.ascontiguousarray(llrs, np.float64)
    ranking = rank(llrs, columns, 1.0, CERTAIN_LLR, skip_codewords=options.list_size == 1)
    hits = search(ranking, columns, options)
    words, masses = candidates(ranking, hits)

    tested = hits.queries
    if by_parity:
        tested = np.where(ranking.odd, hits.odd_queries, hits.queries - hits.odd_queries)
    ruled_out = np.where((options.list_size == 1) & (hits.found > 0), tested, 1)
    missing = _log_untested(ranking, hits, by_parity)
    missing += log_density(code.n - by_parity, code.k, ruled_out)

    masses[np.arange(options.list_size) >= hits.found[:, None]] = -np.inf
    return float_decoding(
        code,
        options.threshold,
        words=words,
        log_masses=masses,
        log_outside=with_noise(missing, llrs, code, options.noise_prior),
        queries=hits.queries,
        at_limit=ended_at_limit(hits.found, hits.queries, options),
    )


def _log_untested(ranking: Ranking[np.float64], hits: Hits, by_parity: bool) -> Reals:
    """Sum the masses as they are, and again as logs in the frames with extreme LLRs."""
    x = np.empty_like(ranking.cost)
    _exp_of_minus(ranking.cost.ravel(), x.ravel())
    mass = untested_mass(Linear(), x, hits.last, ranking.odd, by_parity)
    with np.errstate(divide="ignore"):
        log_mass = np.log(mass)
    extreme = ~((mass > _SAFE_SUMS[0]) & (mass < _SAFE_SUMS[1]))
    if extreme.any():
        log_mass[extreme] = untested_mass(
            FloatLog(), ranking.cost[extreme], hits.last[extreme], ranking.odd[extreme], by_parity
        )
    return log_mass


@kernel
def _exp_of_minus(cost: Reals, x: Reals) -> None:
    """Fill in exp(-cost), to 1e-13.

    This loop is vectorised. Without AVX-512, NumPy's takes four times as long, which would add
    nearly half to the time of a frame on a clean channel.
    """
    for index in range(len(cost)):
        # A tiny x stands in for a smaller one. If that could count, the sum is not a safe one.
        x[index] = exp_of_minus(min(cost[index], LARGEST_COST - 1))
