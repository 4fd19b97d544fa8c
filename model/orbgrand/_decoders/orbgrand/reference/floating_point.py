"""ORBGRAND with the paper's soft output, in double precision and plain NumPy."""

import math

import numpy as np

from ...._core.code import Code
from ...._core.limits import CERTAIN_LLR
from ...._core.options import Options, skips_parity
from ...._core.results import Decoding
from ...._core.types import Ints, Reals
from ...shared.posterior import float_decoding, with_noise
from .remaining_mass import untested_mass
from .search import ended_at_limit, search


def decode_float(llrs: Reals, code: Code, options: Options) -> Decoding:
    """Decode frames x n natural-log LLRs."""
    result = search(llrs, code, options)
    by_parity = skips_parity(code, options)
    cost = np.minimum(np.take_along_axis(np.abs(llrs), result.positions, axis=1), CERTAIN_LLR)

    masses = np.where(result.used, -(result.hits * cost[:, None]).sum(axis=2), -np.inf)
    order = np.argsort(-masses, axis=1, kind="stable")
    masses = np.take_along_axis(masses, order, axis=1)

    tested = result.parity_queries if by_parity else result.queries
    ruled_out = np.where((options.list_size == 1) & (result.found > 0), tested, 1)
    missing = untested_mass(cost, result, by_parity, lambda a, b, _: np.logaddexp(a, b), -np.inf)
    missing = missing + log_density(code.n - by_parity, code.k, ruled_out)

    words = result.candidates(order)
    words[:, 0] = np.where(result.found[:, None] > 0, words[:, 0], result.hard)
    return float_decoding(
        code,
        options.threshold,
        words=words,
        log_masses=masses,
        log_outside=with_noise(missing, llrs, code, options.noise_prior),
        queries=result.queries,
        at_limit=ended_at_limit(result.found, result.queries, options),
    )


def log_density(n: int, k: int, ruled_out: Ints) -> Reals:
    """Return log((2^k - 1) / (2^n - ruled_out)): the chance that an untested word is a codeword."""
    density: Reals = math.log1p(-(2.0**-k)) - np.log1p(-ruled_out * 2.0**-n)
    return density + (k - n) * math.log(2)
