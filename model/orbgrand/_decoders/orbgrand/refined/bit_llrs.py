"""A posteriori bit LLRs from a list of candidates."""

import math

import numpy as np

from ...._core.jit import kernel
from ...._core.limits import CERTAIN_LLR
from ...._core.types import Bits, Reals
from .mass import log_add


@kernel
def bit_llrs(llrs: Reals, candidates: Bits, log_shares: Reals) -> Reals:
    """Let each candidate vote with its probability, and split the rest as the channel does.

    `log_shares` is frames x (L + 1): the candidates, then the mass outside the list. Only the
    differences within a row count.
    """
    frames, size, n = candidates.shape
    result = np.empty((frames, n))
    for frame in range(frames):
        for position in range(n):
            channel = min(max(llrs[frame, position], -CERTAIN_LLR), CERTAIN_LLR)
            rest = log_shares[frame, size] - math.log1p(math.exp(-abs(channel)))
            zero, one = rest + min(channel, 0.0), rest - max(channel, 0.0)
            for place in range(size):
                if candidates[frame, place, position]:
                    one = log_add(one, log_shares[frame, place])
                else:
                    zero = log_add(zero, log_shares[frame, place])
            result[frame, position] = min(max(zero - one, -CERTAIN_LLR), CERTAIN_LLR)
    return result
