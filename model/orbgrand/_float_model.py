"""ORBGRAND with the paper's soft output, in double precision and plain NumPy."""

import math

import numpy as np
from scipy.special import logsumexp

from ._code import Code
from ._limits import CERTAIN_LLR
from ._options import Options, skips_parity
from ._results import Decoding, frame_status
from ._search import search
from ._types import Ints, Reals
from ._untested import untested_mass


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
    missing = untested_mass(cost, result, by_parity, np.logaddexp, -np.inf)
    missing = missing + log_density(code.n - by_parity, code.k, ruled_out)

    terms = np.column_stack([masses, missing])
    shares = np.exp(terms - logsumexp(terms, axis=1, keepdims=True))
    # The sum of the rivals keeps its precision where 1 - p_candidate would not.
    p_error = np.minimum(shares[:, 1:].sum(axis=1), 1.0)

    candidates = result.candidates(order)
    codeword = np.where(result.found[:, None] > 0, candidates[:, 0], result.hard)
    threshold = 1.0 if options.threshold is None else options.threshold
    return Decoding(
        codeword=codeword,
        message=code.message(codeword),
        p_error=p_error,
        status=frame_status(result.found, p_error > threshold),
        queries=result.queries,
        candidates=candidates,
        p_candidate=shares[:, :-1],
        p_not_in_list=shares[:, -1],
    )


def log_density(n: int, k: int, ruled_out: Ints) -> Reals:
    """Return log((2^k - 1) / (2^n - ruled_out)): the chance that an untested word is a codeword."""
    density: Reals = math.log1p(-(2.0**-k)) - np.log1p(-ruled_out * 2.0**-n)
    return density + (k - n) * math.log(2)
