"""The bit-accurate model, compiled."""

import numpy as np

from ...._core.code import Code, packed_columns
from ...._core.core_output import CoreOutput
from ...._core.formats import Formats, threshold_code
from ...._core.jit import kernel
from ...._core.options import Options, skips_parity
from ...._core.results import frame_status
from ...._core.types import Ints
from ...shared.ranking import rank
from ..formats import DITHER_BITS, HEAD, MASS_FLOOR, mass_formats
from ..reference.bit_accurate import log_density, with_noise
from ..reference.remaining_mass import Tail
from ..reference.search import ended_at_limit
from ..reference.tail_mass import tail_of_sum
from .candidates import candidates
from .remaining_mass import FixedLog, plus, untested_mass
from .search import search


def decode_fixed_compiled(llrs: Ints, code: Code, options: Options, formats: Formats) -> CoreOutput:
    """Decode frames x n LLR codes. Every bit equals `decode_fixed`'s."""
    llrs = np.ascontiguousarray(llrs, np.int64)
    if llrs.min(initial=0) < -formats.llr_max:
        llrs = np.maximum(llrs, -formats.llr_max)
    columns, by_parity = packed_columns(code), skips_parity(code, options)
    ranking = rank(llrs, columns, 1 << formats.cost_shift, np.iinfo(np.int64).max)
    hits = search(ranking, columns, options)
    words, masses = candidates(ranking, hits)

    floor = -MASS_FLOOR << formats.log_fraction_bits
    arithmetic = FixedLog(floor, 0, formats.log_add_table)
    dithered = arithmetic._replace(table=mass_formats(formats).add_table, dither_bits=DITHER_BITS)
    tail = _tail_mass(formats, ranking.cost, by_parity)
    missing = untested_mass(dithered, ranking.cost, hits.last, ranking.odd, by_parity, tail)
    ruled_out = hits.queries if options.list_size == 1 else np.array(1)
    missing += log_density(formats, code.n, code.k, ruled_out, by_parity)
    missing = with_noise(formats, missing, llrs, code, options.noise_prior)

    odds_wrong = np.full(masses.shape, formats.odds_max)
    odds_missing = np.full(len(llrs), formats.odds_max)
    _odds(arithmetic, formats.odds_max, hits.found, masses, missing, odds_wrong, odds_missing)
    erased = odds_wrong[:, 0] > threshold_code(formats, options.threshold)
    return CoreOutput(
        status=frame_status(hits.found, erased),
        queries=hits.queries,
        at_limit=ended_at_limit(hits.found, hits.queries, options),
        found=hits.found,
        words=words,
        odds_wrong=odds_wrong,
        odds_missing=odds_missing,
    )


def _tail_mass(formats: Formats, cost: Ints, by_parity: bool) -> Tail[np.int64] | None:
    if cost.shape[1] <= HEAD:
        return None
    octave, total = cost[:, HEAD] >> formats.log_fraction_bits, np.empty(len(cost), np.int64)
    least = octave << formats.log_fraction_bits
    _sum_tails(cost, least, formats.cost_shift, mass_formats(formats).term_table, total)
    return tail_of_sum(formats, octave, total, by_parity)


@kernel
def _sum_tails(cost: Ints, least: Ints, shift: int, table: Ints, total: Ints) -> None:
    for frame in range(len(cost)):
        summed = 0
        for index in range(HEAD, cost.shape[1]):
            above = cost[frame, np.uint64(index)] - least[frame] >> (shift & 63)
            summed += table[np.uint64(min(above, len(table) - 1))]
        total[frame] = summed


@kernel
def _odds(
    arithmetic: FixedLog,
    odds_max: int,
    found: Ints,
    masses: Ints,
    missing: Ints,
    odds_wrong: Ints,
    odds_missing: Ints,
) -> None:
    terms = np.empty(masses.shape[1] + 1, np.int64)
    for frame in range(len(found)):
        count = found[frame]
        if count == 0:
            continue
        for place in range(count):
            terms[place] = masses[frame, place]
        terms[count] = missing[frame]
        for target in range(count + 1):
            first = 1 if target == 0 else 0
            total = terms[first]
            for place in range(first + 1, count + 1):
                if place != target:
                    total = plus(arithmetic, total, terms[place], 0)
            odds = max(-odds_max, min(total - terms[target], odds_max))
            if target < count:
                odds_wrong[frame, target] = odds
            else:
                odds_missing[frame] = -odds
