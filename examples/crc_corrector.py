"""Turn the CRC that a link already has into an error corrector, with a known undetected-error rate.

The transmitter does not change. Here it appends CRC-16/CCITT-FALSE to six bytes; name your own CRC
in `CODE`, or give its `poly`, `init`, `xorout` and `reflect`.
"""

import numpy as np
from numpy.typing import NDArray

import orbgrand

CODE = orbgrand.make_code("crc:64,48,name=CRC-16/CCITT-FALSE")


def correct(llrs: NDArray[np.float64], threshold: float) -> orbgrand.Decoding:
    """The new receiver. Deliver `message` where `status` is DECODED."""
    return orbgrand.decode(llrs, CODE, orbgrand.Options(decoder="gcd", threshold=threshold))


def measure(threshold: float, ebn0_db: float, frames: int) -> tuple[float, float, float, float]:
    """Return the shares that pass the CRC, are delivered, and are predicted and found wrong."""
    sent, llrs = orbgrand.transmit(CODE, ebn0_db, frames, seed=2)
    hard = llrs < 0
    passes = (CODE.encode(CODE.message(hard)) == hard).all(axis=1)
    result = correct(llrs, threshold)
    delivered = result.status == orbgrand.Status.DECODED
    wrong = delivered & (result.message != CODE.message(sent)).any(axis=1)
    predicted = result.p_error[delivered].sum() / frames
    return float(passes.mean()), float(delivered.mean()), float(predicted), float(wrong.mean())


if __name__ == "__main__":
    print("200,000 frames at Eb/N0 = 4 dB")
    print("threshold  CRC alone delivers  corrector delivers  undetected: predicted  measured")
    for threshold in (0.3, 0.1, 0.01):
        alone, delivered, predicted, wrong = measure(threshold, 4.0, 200_000)
        print(f"{threshold:9g}  {alone:18.1%}  {delivered:18.1%}  {predicted:21.1e}  {wrong:8.1e}")
