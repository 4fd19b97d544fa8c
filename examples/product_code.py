"""Decode the (1024, 676) product of two eBCH(32,26) codes by passing bit LLRs back and forth.

Every row and every column of a 32 x 32 block is a codeword. Each half-iteration decodes all rows,
or all columns, and hands on what it learned beyond its input: the extrinsic LLRs.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import orbgrand

CODE = orbgrand.make_code("ebch:32,26")
OPTIONS = orbgrand.Options(estimator="distance", list_size=4, stop_below=1e-5, bit_llrs=True)
DAMPING = 0.5  # rows and columns soon repeat each other's evidence, so trust it less
ITERATIONS = 6


def decode_product(channel: NDArray[np.float64]) -> Iterator[NDArray[np.float64]]:
    """Yield the a posteriori LLRs of blocks x n x n channel LLRs after each iteration."""
    extrinsic = np.zeros_like(channel)
    with orbgrand.open_engine(CODE, OPTIONS) as engine:
        for _ in range(ITERATIONS):
            for _side in ("rows", "columns"):
                prior = channel + DAMPING * extrinsic
                llrs = engine.decode(prior.reshape(-1, CODE.n)).bit_llrs
                assert llrs is not None
                posterior = llrs.reshape(prior.shape)
                channel, extrinsic = channel.mT, (posterior - prior).mT
            yield posterior.mT


def bit_error_rates(ebn0_db: float, blocks: int, seed: int = 0) -> list[float]:
    """Return the channel's bit error rate, then the rate after each iteration."""
    rng = np.random.default_rng(seed)
    sent = CODE.encode(CODE.encode(rng.integers(0, 2, (blocks, CODE.k, CODE.k))).mT)
    variance = 1 / (2 * (CODE.k / CODE.n) ** 2 * 10 ** (ebn0_db / 10))
    channel = 2 / variance * rng.normal(1.0 - 2.0 * sent, np.sqrt(variance))
    return [float(((llrs < 0) != sent).mean()) for llrs in (channel, *decode_product(channel))]


def main(blocks: int = 100) -> None:
    print(f"bit error rate of {blocks} blocks, by iteration")
    print("Eb/N0 ", *(f"{name:>8}" for name in ("channel", *range(1, ITERATIONS + 1))))
    for ebn0_db in (2.0, 2.5, 3.0):
        print(f"{ebn0_db} dB", *(f"{rate:8.1e}" for rate in bit_error_rates(ebn0_db, blocks)))


if __name__ == "__main__":
    main()
