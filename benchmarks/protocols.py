"""What a protocol's own knowledge is worth, and whether `p_error` stays true with it.

The senders here are written from the protocols' rules, not from this package's codes. The channel
is BPSK in Gaussian noise, or hard bits that are each wrong with one probability.
"""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from crccheck.crc import Crc16Kermit, Crc16X25, CrcBase
from numpy.typing import NDArray

import orbgrand
from tables import heading, row

Bits = NDArray[np.uint8]
Reals = NDArray[np.float64]
AIS = "name=CRC-16/X-25,nrzi=1"
MODE_S = "crc:56,32,poly=0x1fff409"


class Score(NamedTuple):
    """Of the frames that a receiver accepted."""

    right: int
    wrong: int
    predicted: float


def with_crc(data: Bits, crc: type[CrcBase] = Crc16X25) -> Bits:
    """Return bytes and their CRC as bits, lowest first."""
    frame = data.tobytes() + crc.calcbytes(data.tobytes(), byteorder="little")
    return np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little")


def stuffed(bits: Bits) -> Bits:
    """Put a 0 after every five 1s."""
    text = "".join(map(str, bits)).replace("11111", "111110")
    return np.array(list(text), np.uint8)


def levels(bits: Bits, first: int) -> Bits:
    """A 0 changes the level."""
    return (np.cumsum([first, *(1 - bits)]) % 2).astype(np.uint8)


def received(bits: Bits, noise: float, rng: np.random.Generator) -> Reals:
    """Return LLRs at an Es/N0 in dB, or for a `noise` below 0.5, of hard bits so often wrong."""
    signs = 1.0 - 2 * bits
    if noise < 0.5:
        return np.where(rng.random(bits.shape) < noise, -signs, signs) * math.log(1 / noise - 1)
    variance = 0.5 / 10 ** (noise / 10)
    llrs: Reals = (signs + rng.normal(0, math.sqrt(variance), bits.shape)) * 2 / variance
    return llrs


def score(
    llrs: Any, spec: str, messages: Sequence[Bits], noise: float, threshold: float, **more: Any
) -> Score:
    """Decode with GCD, and count."""
    order = "flips" if noise < 0.5 else "basic"
    options = orbgrand.Options(decoder="gcd", threshold=threshold, order=order)  # type: ignore[arg-type]
    result = orbgrand.decode(llrs, orbgrand.make_code(spec), options, **more)
    pairs = zip(result.message, messages, strict=True)
    is_right = np.array([np.array_equal(*(np.trim_zeros(x, "b") for x in pair)) for pair in pairs])
    kept = result.status == orbgrand.Status.DECODED
    return Score((kept & is_right).sum(), (kept & ~is_right).sum(), result.p_error[kept].sum())


def hdlc(
    frames: int, noise: float, threshold: float, sizes: Sequence[int], nrzi: bool, **more: Any
) -> Score:
    """Frames of these numbers of bytes, stuffed if `destuff` is given."""
    rng = np.random.default_rng(1)
    words = [with_crc(rng.integers(0, 256, n, np.uint8)) for n in rng.choice(sizes, frames)]
    rows = list(map(stuffed, words)) if more.get("destuff") else words
    rows = [levels(bits, int(rng.integers(2))) for bits in rows] if nrzi else rows
    size = "any" if len(sizes) > 1 else f"{8 * sizes[0] + 16},{8 * sizes[0]}"
    spec = f"crc:{size},name=CRC-16/X-25,nrzi={nrzi:d}"
    llrs = [received(bits, noise, rng) for bits in rows]
    return score(llrs, spec, [word[:-16] for word in words], noise, threshold, **more)


def acars_blocks(frames: int, noise: float, size: int) -> tuple[Bits, Reals]:
    """Return blocks of so many characters with odd parity, and their LLRs."""
    rng = np.random.default_rng(2)
    text = rng.integers(0, 128, (frames, size), np.uint8)
    text |= (1 - np.bitwise_count(text) % 2) << 7
    words = np.array([with_crc(block, Crc16Kermit) for block in text])
    return words, received(words, noise, rng)


def weakest_flipped(frames: int, noise: float, _: float, size: int) -> Score:
    """Turn the weakest bit of each character with the wrong parity, and then check the CRC."""
    words, llrs = acars_blocks(frames, noise, size)
    by_byte = llrs.reshape(frames, -1, 8)
    bits = (by_byte < 0).astype(np.uint8)
    block, byte = np.nonzero(bits[:, :size].sum(axis=2) % 2 == 0)
    bits[block, byte, np.abs(by_byte[block, byte]).argmin(axis=1)] ^= 1
    blocks = np.packbits(bits, 2, "little")[:, :, 0]
    passes = np.array([Crc16Kermit.calc(block.tobytes()) == 0 for block in blocks])
    is_right = (bits.reshape(words.shape) == words).all(axis=1)
    return Score(is_right.sum(), (passes & ~is_right).sum(), math.nan)


def acars(frames: int, noise: float, threshold: float, size: int, parity: bool) -> Score:
    """The same blocks, decoded with or without their parity bits."""
    words, llrs = acars_blocks(frames, noise, size)
    spec = f"crc:{8 * size + 16},{8 * size},name=CRC-16/KERMIT" + ",parity=odd" * parity
    return score(llrs, spec, list(words[:, :-16]), noise, threshold)


def all_call(frames: int, noise: float, threshold: float, **more: Any) -> Score:
    """Mode S replies of format 11, with an interrogator's code on the last 7 bits."""
    rng = np.random.default_rng(3)
    messages = rng.integers(0, 2, (frames, 32), np.uint8)
    messages[:, :5] = 0, 1, 0, 1, 1
    words = orbgrand.make_code(MODE_S).encode(messages)
    words[:, 49:] ^= rng.integers(0, 2, (frames, 7), np.uint8)
    return score(received(words, noise, rng), MODE_S, list(messages), noise, threshold, **more)


def cases(frames: int, threshold: float, engine: str) -> dict[str, Callable[[], Score]]:
    """Return each measurement by its name."""
    ais, sizes, on = [21], [9, 12, 21, 26], {"engine": engine}

    def case(send: Callable[..., Score], noise: float, *rest: Any, **more: Any) -> Any:
        return lambda: send(frames, noise, threshold, *rest, **more)

    return {
        "AIS levels, 4.5 dB": case(hdlc, 4.5, ais, True, **on),
        "AIS levels, stuffed, 4.5 dB": case(hdlc, 4.5, ais, True, destuff=True, **on),
        "four lengths, 4.5 dB": case(hdlc, 4.5, sizes, False, **on),
        "four lengths, stuffed, 4.5 dB": case(hdlc, 4.5, sizes, False, destuff=True, **on),
        "four lengths of levels, stuffed, 4.5 dB": case(hdlc, 4.5, sizes, True, destuff=True, **on),
        "the same as hard bits, 0.3% wrong": case(hdlc, 0.003, sizes, True, destuff=True, **on),
        "ACARS, 100 bytes, without parity, 4.5 dB": case(acars, 4.5, 100, False),
        "flipping each bad byte's weakest bit": case(weakest_flipped, 4.5, 100),
        "with parity": case(acars, 4.5, 100, True),
        "Mode S all-call, unmarked, 1 dB": case(all_call, 1, **on),
        "with unknown bits": case(all_call, 1, unknown="49-55", **on),
        "with known bits too": case(all_call, 1, unknown="49-55", known="0-4=01011", **on),
        "with unknown bits, as hard bits, 2% wrong": case(all_call, 0.02, unknown="49-55", **on),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20_000)
    parser.add_argument("--threshold", type=float, default=0.1)
    parser.add_argument("--engine", choices=["float", "fixed"], default="float")
    args = parser.parse_args()
    heading(f"{args.frames:,} frames", "frames", "delivered", "wrong", "predicted")
    for name, measure in cases(args.frames, args.threshold, args.engine).items():
        right, wrong, predicted = measure()
        row(name, f"{right / args.frames:.1%}", f"{wrong:,}", f"{predicted:,.1f}")
