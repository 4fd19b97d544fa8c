"""Ask for a frame again when the decoder is unsure, against doing so when a CRC fails.

Both links carry 51 bits in 64. One spends 6 of the other 13 on a CRC that checks the decoding of
eBCH(64,57). The other spends all 13 on eBCH(64,51), and checks `p_error` instead.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import orbgrand

Bits = NDArray[np.uint8]
Llrs = NDArray[np.float64]
Receiver = Callable[[Llrs], tuple[Bits, NDArray[np.bool_]]]  # payloads, and which to accept
Link = tuple[Callable[[Bits], Bits], Receiver]

N, K = 64, 51


def by_crc() -> Link:
    """Decode, then accept if the CRC holds."""
    crc, code = orbgrand.make_code("crc:57,51,poly=0x61"), orbgrand.make_code("ebch:64,57")

    def receive(llrs: Llrs) -> tuple[Bits, NDArray[np.bool_]]:
        checked = orbgrand.decode(llrs, code).message
        payload = crc.message(checked)
        return payload, (crc.encode(payload) == checked).all(axis=1)

    return lambda payload: code.encode(crc.encode(payload)), receive


def by_confidence(threshold: float) -> Link:
    """Decode, then accept if `p_error` is at most the threshold."""
    code = orbgrand.make_code("ebch:64,51")

    def receive(llrs: Llrs) -> tuple[Bits, NDArray[np.bool_]]:
        result = orbgrand.decode(llrs, code, orbgrand.Options(threshold=threshold))
        return result.message, result.status == orbgrand.Status.DECODED

    return code.encode, receive


def run(link: Link, ebn0_db: float, packets: int, seed: int = 0) -> tuple[float, float]:
    """Send until all are accepted. Return the sendings a packet and the share accepted wrongly."""
    encode, receive = link
    rng = np.random.default_rng(seed)
    variance = N / (2 * K * 10 ** (ebn0_db / 10))
    waiting = rng.integers(0, 2, (packets, K), dtype=np.uint8)
    llrs = np.zeros((packets, N))
    sendings = wrong = 0
    while len(waiting):
        sendings += len(waiting)
        # The LLRs of a repeat add to those already held: Chase combining.
        llrs += 2 / variance * rng.normal(1.0 - 2.0 * encode(waiting), np.sqrt(variance))
        payload, accepted = receive(llrs)
        wrong += int((payload != waiting)[accepted].any(axis=1).sum())
        waiting, llrs = waiting[~accepted], llrs[~accepted]
    return sendings / packets, wrong / packets


if __name__ == "__main__":
    links = {"CRC": by_crc()} | {f"p_error <= {t}": by_confidence(t) for t in (0.1, 0.05, 0.01)}
    print("200,000 packets at Eb/N0 = 4 dB")
    print("accept by        sendings a packet  accepted wrongly")
    for name, link in links.items():
        sendings, wrong = run(link, 4.0, 200_000)
        print(f"{name:<15}  {sendings:17.3f}  {wrong:16.1e}")
