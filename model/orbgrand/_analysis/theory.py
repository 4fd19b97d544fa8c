"""The two estimates that the paper sets its own beside: its Theorem 1, and Forney's."""

import numpy as np

from .._core.code import Code
from .._core.options import Options
from .._core.results import Decoding
from .._core.types import Reals
from .._decoders.orbgrand.reference.floating_point import log_density
from .._engines import decode


def theorem_1(llrs: Reals, code: Code, list_size: int = 1) -> Reals:
    """Return the probability that the word sent is not in the list, exact for a random codebook.

    The K = 2^k - 1 other codewords take K of M = 2^n - 1 places in the order. A list of L that
    ends at query q leaves C(M - q, K - L) placings if the word sent is not in it, and
    C(M - q + 1, K - L + 1) if it is, wherever it stands. Their ratio is (2^k - L) / (2^n - q),
    which takes the place of the decoder's approximate density. For a list of one they are equal.
    """
    decoding = decode(llrs, code, Options(list_size=list_size, parity="off"))
    # Every codeword but the zero word shows in `candidates`, and that one has a probability.
    found = (decoding.candidates.any(axis=2) | (decoding.p_candidate > 0)).sum(axis=1)
    ruled_out = np.where(list_size == 1, decoding.queries, 1)
    approximate = np.exp(log_density(code.n, code.k, ruled_out))
    left = np.maximum(2.0**code.n - decoding.queries, 1)
    outside = decoding.p_not_in_list * (2.0**code.k - found) / left / approximate
    exact: Reals = outside / (outside + decoding.p_candidate.sum(axis=1))
    return exact


def forney(decoding: Decoding) -> Reals:
    """Return Forney's estimate of `p_error`, which takes the list to hold the word sent."""
    shares = np.sort(decoding.p_candidate, axis=1)
    rivals = shares[:, :-1].sum(axis=1)
    total = rivals + shares[:, -1]
    estimate: Reals = np.divide(rivals, total, out=np.ones_like(total), where=total > 0)
    return estimate
