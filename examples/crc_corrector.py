"""Turn the CRC that a link already has into an error corrector, at a chosen undetected-error rate.

The transmitter does not change. Here it appends CRC-16/CCITT-FALSE to six bytes; put your own
framing in `make_frame`. Any initial value, reflection or final XOR will do.
"""

import binascii

import numpy as np
from numpy.typing import NDArray

import orbgrand

PAYLOAD_BITS = 48


def make_frame(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The existing transmitter: the payload, then its CRC."""
    payload = np.packbits(bits).tobytes()
    frame = payload + binascii.crc_hqx(payload, 0xFFFF).to_bytes(2, "big")
    return np.unpackbits(np.frombuffer(frame, np.uint8))


# A CRC is a linear code plus a constant, which is the frame of the all-zero payload.
OFFSET = make_frame(np.zeros(PAYLOAD_BITS, np.uint8))
CODE = orbgrand.Code.from_generator(
    [make_frame(unit) ^ OFFSET for unit in np.eye(PAYLOAD_BITS, dtype=np.uint8)]
)


def correct(llrs: NDArray[np.float64], threshold: float | None = None) -> orbgrand.Decoding:
    """The new receiver. Deliver `message` where `status` is DECODED."""
    without_offset = np.where(OFFSET, -llrs, llrs)
    return orbgrand.decode(without_offset, CODE, orbgrand.Options(threshold=threshold))


def send(ebn0_db: float, frames: int, seed: int) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    """Return random payloads, and the LLRs of their frames after BPSK over AWGN."""
    codewords, llrs = orbgrand.transmit(CODE, ebn0_db, frames, seed)
    return CODE.message(codewords), np.where(OFFSET, -llrs, llrs)


def choose_threshold(undetected_rate: float, ebn0_db: float, frames: int) -> float:
    """Return the largest threshold that keeps to the rate, on frames whose payloads are known.

    `p_error` assumes a random code, and a CRC is not one, so measure rather than trust it.
    """
    sent, llrs = send(ebn0_db, frames, seed=1)
    result = correct(llrs)
    of_wrong_frames = np.sort(result.p_error[(result.message != sent).any(axis=1)])
    allowed = int(undetected_rate * frames)
    return float(np.nextafter(of_wrong_frames[allowed], 0)) if allowed < len(of_wrong_frames) else 1


def measure(threshold: float, ebn0_db: float, frames: int) -> tuple[float, float, float]:
    """Return the shares of new frames that pass the bare CRC, are delivered, and are wrongly so."""
    sent, llrs = send(ebn0_db, frames, seed=2)
    result = correct(llrs, threshold)
    delivered = result.status == orbgrand.Status.DECODED
    wrong = delivered & (result.message != sent).any(axis=1)
    return float(np.mean(result.queries == 1)), float(delivered.mean()), float(wrong.mean())


if __name__ == "__main__":
    print("200,000 frames at Eb/N0 = 4 dB")
    print("target  threshold  CRC alone delivers  corrector delivers  undetected")
    for target in (3e-3, 1e-3, 3e-4):
        threshold = choose_threshold(target, 4.0, 200_000)
        alone, delivered, wrong = measure(threshold, 4.0, 200_000)
        print(f"{target:6.0e}  {threshold:9.2g}  {alone:18.1%}  {delivered:18.1%}  {wrong:10.1e}")
