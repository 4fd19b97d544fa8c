"""BPSK over additive white Gaussian noise."""

import numpy as np

from ._code import Code
from ._errors import InputError
from ._types import Bits, Reals

MAX_EBN0_DB = 100


def noise_variance(code: Code, ebn0_db: float) -> float:
    """Return the variance of the noise on symbols of +1 and -1."""
    if not -MAX_EBN0_DB <= ebn0_db <= MAX_EBN0_DB:
        raise InputError(f"Eb/N0 must be from -{MAX_EBN0_DB} to {MAX_EBN0_DB} dB, not {ebn0_db}")
    return float(code.n / (2 * code.k * 10 ** (ebn0_db / 10)))


def transmit(
    code: Code, ebn0_db: float, frames: int, seed: int | np.random.Generator = 0
) -> tuple[Bits, Reals]:
    """Send random codewords. Return them and their natural-log LLRs, both frames x n."""
    rng = np.random.default_rng(seed)
    codewords = code.encode(rng.integers(0, 2, (frames, code.k), dtype=np.uint8))
    variance = noise_variance(code, ebn0_db)
    received = 1.0 - 2.0 * codewords + np.sqrt(variance) * rng.standard_normal(codewords.shape)
    return codewords, received * (2 / variance)
