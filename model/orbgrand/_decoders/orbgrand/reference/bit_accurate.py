"""The bit-accurate model: the specification of the RTL, in integers and plain NumPy.

The RTL tests patterns in parallel and out of order, but what comes out is defined here.
"""

from functools import partial

import numpy as np

from ...._core.code import Code
from ...._core.core_output import CoreOutput
from ...._core.formats import SHARE_BITS, Formats
from ...._core.options import Options, skips_parity
from ...._core.results import frame_status
from ...._core.types import Ints
from ...shared.log_add import correction_for, log_add
from ..formats import DITHER_BITS, DITHERS, MASS_FLOOR, mass_formats
from .remaining_mass import untested_mass
from .search import Search, ended_at_limit, search
from .tail_mass import tail_mass


def decode_fixed(llrs: Ints, code: Code, options: Options, formats: Formats) -> CoreOutput:
    """Decode frames x n LLR codes."""
    llrs = np.maximum(llrs.astype(np.int64), -formats.llr_max)
    result = search(llrs, code, options)
    by_parity = skips_parity(code, options)
    cost = np.take_along_axis(np.abs(llrs), result.positions, axis=1) << formats.cost_shift

    # The list, most likely first. Of two equals, the one found first leads.
    masses = -(result.hits * cost[:, None]).sum(axis=2)
    order = np.lexsort((-masses, ~result.used), axis=1)
    masses = np.take_along_axis(masses, order, axis=1)
    words = result.candidates(order)
    words[:, 0] = np.where(result.found[:, None] > 0, words[:, 0], result.hard)

    # The mass of the codewords not found: the untested mass, times their density in it.
    missing = fixed_untested_mass(formats, cost, result, by_parity)
    ruled_out = result.queries if options.list_size == 1 else np.ones_like(result.queries)
    missing = missing + log_density(formats, code.n, code.k, ruled_out, by_parity)
    missing = with_noise(formats, missing, llrs, code, options.noise_prior)

    odds_wrong = np.full(masses.shape, formats.odds_max)
    odds_missing = np.full(len(llrs), formats.odds_max)
    for found in np.unique(result.found[result.found > 0]):
        rows = result.found == found
        odds = odds_against(formats, np.column_stack([masses[rows, :found], missing[rows]]))
        odds_wrong[rows, :found] = odds[:, :-1]
        odds_missing[rows] = -odds[:, -1]

    erased = odds_wrong[:, 0] > formats.threshold_code(options.threshold)
    return CoreOutput(
        status=frame_status(result.found, erased),
        queries=result.queries,
        at_limit=ended_at_limit(result.found, result.queries, options),
        found=result.found,
        words=words,
        odds_wrong=odds_wrong,
        odds_missing=odds_missing,
    )


def fixed_untested_mass(formats: Formats, cost: Ints, result: Search, by_parity: bool) -> Ints:
    """Return log2 of each frame's untested mass. `cost` is -log2 x by rank."""
    add, floor = partial(dithered_log_add, formats), -MASS_FLOOR << formats.log_fraction_bits
    return untested_mass(cost, result, by_parity, add, floor, tail_mass(formats, cost, by_parity))


def dithered_log_add(formats: Formats, own: Ints, other: Ints, rank: int) -> Ints:
    """Return the same sum from a finer table, rounded up or down according to the rank."""
    correction = correction_for(mass_formats(formats).add_table, other - own)
    dither = DITHERS[(rank - 1) % len(DITHERS)]
    total: Ints = np.maximum(own, other) + (correction + dither >> DITHER_BITS)
    return total


def log_density(formats: Formats, n: int, k: int, ruled_out: Ints, by_parity: bool) -> Ints:
    """Return log2((2^k - 1) / (2^n - ruled_out)).

    An even code has half the words, and is taken to have ruled out half the queries, rounded up.
    """
    if by_parity:
        n, ruled_out = n - 1, (ruled_out + 1) >> 1
    density: Ints = _depletion(formats, ruled_out, n) - _depletion(formats, np.array(1), k)
    return density + ((k - n) << formats.log_fraction_bits)


def with_noise(formats: Formats, missing: Ints, llrs: Ints, code: Code, prior: float) -> Ints:
    """Add to each missing mass that of the frame holding no codeword at all."""
    if not prior:
        return missing
    every_pattern = formats.growth_table[np.abs(llrs)].sum(axis=1)
    scale = formats.noise_code(prior) - ((code.n - code.k) << formats.log_fraction_bits)
    return log_add(formats, missing, every_pattern + scale)


def odds_against(formats: Formats, terms: Ints) -> Ints:
    """Return, for each column of log2 masses, the sum of the others over it. Sums run in order."""
    odds = np.empty_like(terms)
    for target in range(terms.shape[1]):
        total, *rest = np.delete(terms, target, axis=1).T
        for term in rest:
            total = log_add(formats, total, term)
        odds[:, target] = total - terms[:, target]
    return np.clip(odds, -formats.odds_max, formats.odds_max)


def _depletion(formats: Formats, count: Ints, bits: int) -> Ints:
    """Return -log2(1 - count / 2^bits)."""
    index = ((count << SHARE_BITS) - 1) >> min(bits, 63)
    depletion: Ints = formats.share_table[np.minimum(index, (1 << SHARE_BITS) - 1)]
    return depletion
