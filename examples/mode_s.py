"""Repairing ADS-B frames: the CRC alone, flipping one or two bits, and soft decoding.

A receiver hands over real frames and false detections. Here the real ones are BPSK over AWGN, and
the false ones are random bits that seem just as reliable.
"""

import numpy as np
from numpy.typing import NDArray

import orbgrand

CODE = orbgrand.make_code("crc:112,88,poly=0x1fff409")

Verdicts = tuple[NDArray[np.uint8], NDArray[np.bool_]]  # the words, and which are accepted


def flip(llrs: NDArray[np.float64], most: int) -> Verdicts:
    """Look the hard decision's syndrome up among those of up to `most` errors."""
    singles = np.eye(CODE.n, dtype=np.uint8)
    first, second = np.triu_indices(CODE.n, 1)
    patterns = np.vstack([0 * singles[:1], singles, singles[first] ^ singles[second]][: most + 1])
    weights = 1 << np.arange(CODE.n - CODE.k)
    table = {key: row for row, key in enumerate(patterns @ CODE.h.T % 2 @ weights)}
    hard = (llrs < 0).astype(np.uint8)
    rows = np.array([table.get(key, -1) for key in hard @ CODE.h.T % 2 @ weights])
    return hard ^ patterns[rows], rows >= 0


def soft(llrs: NDArray[np.float64], noise_prior: float) -> Verdicts:
    """Accept the most likely frame if it is wrong with a probability of at most 1%."""
    options = orbgrand.Options(
        decoder="gcd", max_queries=1024, threshold=0.01, noise_prior=noise_prior
    )
    result = orbgrand.decode(llrs, CODE, options)
    return result.codeword, result.status == orbgrand.Status.DECODED


def measure(ebn0_db: float, frames: int) -> dict[str, tuple[float, int, int]]:
    """Return each receiver's share of frames delivered right, wrong frames, and noise accepted."""
    sent, real = orbgrand.transmit(CODE, ebn0_db, frames, seed=1)
    signs = np.random.default_rng(2).choice([-1, 1], real.shape)
    llrs = np.vstack([real, signs * real])
    receivers = {
        "CRC alone": flip(llrs, 0),
        "flip 1 bit": flip(llrs, 1),
        "flip 1 or 2 bits": flip(llrs, 2),
        **{f"soft, noise prior {prior:g}": soft(llrs, prior) for prior in (0, 0.5, 0.99)},
    }
    scores = {}
    for name, (words, accepted) in receivers.items():
        right, kept = (words[:frames] == sent).all(axis=1), accepted[:frames]
        scores[name] = (right & kept).mean(), (~right & kept).sum(), accepted[frames:].sum()
    return scores


if __name__ == "__main__":
    for ebn0_db in (4.0, 6.0):
        print(f"Eb/N0 = {ebn0_db:g} dB: 100,000 frames and 100,000 false detections")
        print(f"{'':24}delivered  wrong  noise accepted")
        for name, (delivered, wrong, noise) in measure(ebn0_db, 100_000).items():
            print(f"{name:24}{delivered:9.1%}  {wrong:5}  {noise:14,}")
