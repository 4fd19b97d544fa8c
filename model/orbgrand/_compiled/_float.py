"""The float model, compiled."""

import math

import numpy as np

from .._code import Code, packed_columns
from .._float_model import log_density
from .._limits import CERTAIN_LLR
from .._options import Options, skips_parity
from .._results import Decoding, frame_status
from .._types import Ints, Reals
from ._candidates import candidates
from ._jit import kernel
from ._ranking import Ranking, rank
from ._search import Hits, search
from ._untested import FloatLog, Linear, untested_mass

# A linear sum in this range has not overflowed, and lost nothing that counts to underflow.
_SAFE_SUMS = (1e-200, 1e300)
_LARGEST_COST = 700.0
_EXP2_SERIES = tuple(math.log(2) ** power / math.factorial(power) for power in range(12))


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

    p_error, p_not_in_list = np.empty_like(missing), np.empty_like(missing)
    p_candidate = np.zeros_like(masses)
    _shares(hits.found, masses, missing, p_candidate, p_not_in_list, p_error)

    codeword = words[:, 0].copy()
    words[hits.found == 0] = 0
    threshold = 1.0 if options.threshold is None else options.threshold
    return Decoding(
        codeword=codeword,
        message=code.message(codeword),
        p_error=p_error,
        status=frame_status(hits.found, p_error > threshold),
        queries=hits.queries,
        candidates=words,
        p_candidate=p_candidate,
        p_not_in_list=p_not_in_list,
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
    """Fill in exp(-cost), to 1e-13. Unlike a call to the C library, this loop is vectorised."""
    for index in range(len(cost)):
        # A tiny x stands in for a smaller one. If that could count, the sum is not a safe one.
        exponent = -min(cost[index], _LARGEST_COST) * (1 / math.log(2))
        whole = np.rint(exponent)
        r = exponent - whole
        c, r2 = _EXP2_SERIES, r * r
        r4 = r2 * r2
        low = c[0] + c[1] * r + (c[2] + c[3] * r) * r2
        middle = c[4] + c[5] * r + (c[6] + c[7] * r) * r2
        high = c[8] + c[9] * r + (c[10] + c[11] * r) * r2
        power = np.int64(np.int64(np.int32(whole) + 1023) << 52).view(np.float64)
        x[index] = (low + (middle + high * r4) * r4) * power


@kernel
def _shares(
    found: Ints,
    masses: Reals,
    missing: Reals,
    p_candidate: Reals,
    p_not_in_list: Reals,
    p_error: Reals,
) -> None:
    for frame in range(len(found)):
        if found[frame] == 0:
            p_not_in_list[frame] = p_error[frame] = 1.0
            continue
        largest = max(masses[frame, 0], missing[frame])
        outside = rivals = math.exp(missing[frame] - largest)
        for place in range(found[frame]):
            p_candidate[frame, place] = math.exp(masses[frame, place] - largest)
            if place:
                rivals += p_candidate[frame, place]
        total = p_candidate[frame, 0] + rivals
        for place in range(found[frame]):
            p_candidate[frame, place] /= total
        p_not_in_list[frame], p_error[frame] = outside / total, rivals / total
