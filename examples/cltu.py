"""Finding the end of a CCSDS telecommand, a CLTU, while its blocks are repaired.

Its tail sequence is built to defeat a decoder that corrects one bit. A soft decoder corrects two
with ease, and so takes the tail for data. The tail is known, though, so it can be weighed against
the decoder's word. The channel is BPSK over AWGN.
"""

import numpy as np
from numpy.typing import NDArray

import orbgrand

CODE = orbgrand.make_code("crc:63,56,poly=0xc5,xorout=0x7f,filler=1")
TAIL = np.unpackbits(np.frombuffer(bytes.fromhex("c5c5c5c5c5c5c579"), np.uint8))
LOG_ODDS = 10  # a tail is at least e^10 times as common as any one block of data


def is_tail(llrs: NDArray[np.float64], result: orbgrand.Decoding) -> NDArray[np.bool_]:
    """Say which blocks are likelier to be the tail than the word that they were decoded to."""
    differs = (TAIL.astype(int) - result.codeword)[:, :63]  # the filler bit aside
    found: NDArray[np.bool_] = (llrs[:, :63] * differs).sum(axis=1) < LOG_ODDS
    return found


def measure(ebn0_db: float, blocks: int) -> dict[str, tuple[float, float]]:
    """Return each receiver's share of data blocks delivered right, and of tails found."""
    sent, data = orbgrand.transmit(CODE, ebn0_db, blocks, seed=1)
    llrs = np.vstack([data, np.where(sent == TAIL, data, -data)])  # the same noise on the tail
    plain = orbgrand.decode(llrs, CODE, orbgrand.Options(decoder="gcd"))
    wary = orbgrand.decode(
        llrs, CODE, orbgrand.Options(decoder="gcd", noise_prior=0.1, threshold=0.5)
    )
    ends = {
        "no threshold": plain.status != orbgrand.Status.DECODED,
        "the first erased block": wary.status != orbgrand.Status.DECODED,
        "weighed against the tail": is_tail(llrs, plain),
    }
    right = (plain.codeword[:blocks] == sent).all(axis=1)
    return {
        name: ((right & ~end[:blocks]).mean(), end[blocks:].mean()) for name, end in ends.items()
    }


if __name__ == "__main__":
    for ebn0_db in (4.0, 6.0, 8.0):
        print(f"Eb/N0 = {ebn0_db:g} dB: 100,000 blocks and 100,000 tails")
        print(f"{'':26}delivered  tails found")
        for name, (delivered, found) in measure(ebn0_db, 100_000).items():
            print(f"{name:26}{delivered:9.3%}  {found:11.3%}")
