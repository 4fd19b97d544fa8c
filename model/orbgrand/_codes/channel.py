"""BPSK over additive white Gaussian noise, alone or after fading.

`transmit` draws from a NumPy generator, which may be the caller's. Campaigns need frames that can
be drawn by number, and have them from `_numbered_frames`, with the same variance.

With Rayleigh fading each symbol has a gain of its own, of mean power 1, which the receiver knows.
"""

import math
from typing import Literal

import numpy as np
from scipy.special import ndtr

from .._core.code import Code
from .._core.errors import InputError, require_range
from .._core.types import Bits, Reals

MAX_EBN0_DB = 100
ChannelName = Literal["awgn", "rayleigh"]


def noise_variance(code: Code, ebn0_db: float) -> float:
    """Return the variance of the noise on symbols of +1 and -1."""
    if not -MAX_EBN0_DB <= ebn0_db <= MAX_EBN0_DB:
        raise InputError(f"Eb/N0 must be from -{MAX_EBN0_DB} to {MAX_EBN0_DB} dB, not {ebn0_db}")
    return float(code.n / (2 * code.k * 10 ** (ebn0_db / 10)))


def point_entropy(ebn0_db: float, seed: int) -> list[int]:
    """Return what seeds one point of a campaign."""
    require_range("the seed", seed, 0, (1 << 63) - 1)
    return [int(np.float64(ebn0_db + 0.0).view(np.uint64)), seed]  # adding 0 turns -0 into 0


def llr_below(channel: ChannelName, variance: float, limits: Reals) -> Reals:
    """Return the probability that the natural-log LLR of a sent 0 is below each limit."""
    mean = 2 / variance
    if channel == "awgn":
        return np.asarray(ndtr((limits - mean) / math.sqrt(2 * mean)))
    # Over the gains, the Gaussians add up to an exponential on each side of zero.
    root = math.sqrt(1 + 4 / mean)
    steep = (root + 1) / 2
    gentle = 1 / (mean * steep)
    low, high = (np.exp(-rate * np.abs(limits)) for rate in (steep, gentle))
    return np.where(limits < 0, gentle / root * low, 1 - steep / root * high)


def transmit(
    code: Code, ebn0_db: float, frames: int, seed: int | np.random.Generator = 0
) -> tuple[Bits, Reals]:
    """Send random codewords. Return them and their natural-log LLRs, both frames x n."""
    rng = np.random.default_rng(seed)
    codewords = code.encode(rng.integers(0, 2, (frames, code.k), dtype=np.uint8))
    variance = noise_variance(code, ebn0_db)
    received = 1.0 - 2.0 * codewords + np.sqrt(variance) * rng.standard_normal(codewords.shape)
    return codewords, received * (2 / variance)
