"""From the masses of a list to a `Decoding`, for every decoder in double precision."""

import math

import numpy as np

from ..._core.code import Code
from ..._core.results import Decoding, frame_status
from ..._core.types import Bits, Flags, Ints, Reals


def with_noise(log_outside: Reals, llrs: Reals, code: Code, prior: float) -> Reals:
    """Add to the mass outside each list that of the frame holding no codeword at all.

    Such a frame is any of the 2^n words, so its mass is that of all patterns, over 2^(n - k).
    """
    if not prior:
        return log_outside
    every_pattern = np.log1p(np.exp(-np.abs(llrs))).sum(axis=1)
    scale = math.log(prior / (1 - prior)) - (code.n - code.k) * math.log(2)
    total: Reals = np.logaddexp(log_outside, every_pattern + scale)
    return total


def float_decoding(
    code: Code,
    threshold: float | None,
    *,
    words: Bits,
    log_masses: Reals,
    log_outside: Reals,
    queries: Ints,
    at_limit: Flags,
) -> Decoding:
    """Share each frame's probability among its list and the mass outside it.

    words: frames x L x n, most likely first, 0 in unused places. Place 0 of an empty list holds
        the word to give instead, and is cleared here: the array becomes `candidates`.
    log_masses: frames x L natural logs, on any scale; -inf in unused places.
    log_outside: for each frame, the log of all other mass, on the same scale.
    """
    found = log_masses[:, 0] > -np.inf
    # A row for each place, since NumPy is slow along a short last axis.
    shares = np.empty((log_masses.shape[1] + 1, len(log_masses)))
    shares[:-1], shares[-1] = log_masses.T, np.where(found, log_outside, 0.0)
    shares -= np.maximum(shares[0], shares[-1])
    np.exp(shares, out=shares)
    # The sum of the rivals keeps its precision where 1 - p_candidate would not.
    rivals = shares[1:].sum(axis=0)
    total = shares[0] + rivals
    shares /= total
    p_error = rivals / total

    codeword = words[:, 0].copy()
    words[~found] = 0
    return Decoding(
        codeword=codeword,
        message=code.message(codeword),
        p_error=p_error,
        status=frame_status(found, p_error > (1.0 if threshold is None else threshold)),
        queries=queries,
        candidates=words,
        p_candidate=np.ascontiguousarray(shares[:-1].T),
        p_not_in_list=shares[-1],
        at_limit=at_limit,
    )
