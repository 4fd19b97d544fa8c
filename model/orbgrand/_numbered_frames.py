"""The channels for campaigns: a frame depends only on the seed, the Eb/N0 and its number.

So the frames can be shared among workers in any way. The random words are SplitMix64's (Steele,
Lea and Flood), which can be indexed; the noise is drawn by Marsaglia and Tsang's ziggurat. NumPy's
generators would have to be set up anew for each frame, which takes longer than decoding it, and do
not promise the same stream in their next version, which a stored campaign needs.

`transmit` is the same channel with other draws. Users hold results from the seeds of both.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from ._codes.channel import ChannelName, noise_variance, point_entropy
from ._core import gf2
from ._core.code import Code
from ._core.jit import kernel
from ._core.product_code import ProductCode
from ._core.types import Bits, Reals, Words

# Each frame owns this many random words, of which the longest code takes about 4,700.
_WORDS_A_FRAME = 1 << 13
MAX_FRAMES = (1 << 64) // _WORDS_A_FRAME

# A batch holds about this many bits of list, so that its arrays stay in the cache.
_BATCH_BITS = 1 << 17

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_LAYERS = 256
_TAIL = 3.6541528853610088  # where the tail starts, if the layers are to have equal areas


class Channel:
    """The numbered frames of one code at one Eb/N0."""

    def __init__(self, code: Code, ebn0_db: float, seed: int, name: ChannelName = "awgn") -> None:
        keys = np.random.SeedSequence(point_entropy(ebn0_db, seed)).generate_state(2, np.uint64)
        self._key, self._fading_key = keys[0], keys[1] if name == "rayleigh" else None
        self._n = code.n
        self._variance = noise_variance(code, ebn0_db)
        self._product = code if isinstance(code, ProductCode) else None
        self._drawn = code.component if isinstance(code, ProductCode) else code
        self._sums = _row_sums(self._drawn.g)
        self._offset = code.offset if code.offset.any() else None

    def frames(self, first: int, count: int) -> tuple[Bits, Reals]:
        """Return random codewords and their natural-log LLRs, both count x n."""
        if self._product is None:
            return self._words(first, count)
        # A block is as many numbered rows. Its first ones give the message, and all the noise.
        side, k = self._drawn.n, self._drawn.k
        rows, llrs = self._words(first * side, count * side)
        message = self._drawn.message(rows.reshape(count, side, side)[:, :k])
        blocks = self._product.encode(message.reshape(count, k * k))
        llrs = llrs.reshape(blocks.shape)
        return blocks, np.negative(llrs, out=llrs, where=blocks != rows.reshape(blocks.shape))

    def _words(self, first: int, count: int) -> tuple[Bits, Reals]:
        packed = np.zeros((count, self._sums.shape[2]), "<u8")
        llrs = np.empty((count, self._drawn.n))
        _draw(self._key, first, self._sums, self._variance, *_ziggurat(), packed, llrs)
        words = gf2.unpack(packed, self._drawn.n)
        if self._fading_key is not None:
            _fade(self._fading_key, first, 2 / self._variance, words, llrs)
        if self._offset is None:
            return words, llrs
        return words ^ self._offset, np.where(self._offset, -llrs, llrs)  # the noise is symmetric

    def batches(self, first: int, count: int, list_size: int) -> Iterator[tuple[int, Bits, Reals]]:
        """Yield the same in pieces of bounded size, each with the number of its first frame."""
        size = max(1, _BATCH_BITS // (self._n * list_size))
        for start in range(first, first + count, size):
            yield start, *self.frames(start, min(size, first + count - start))


def _row_sums(g: Bits) -> Words:
    """Return, for each byte of a message and each value of it, the sum of its rows, packed."""
    rows = np.pad(gf2.pack(g, np.uint64), [(0, -len(g) % 8), (0, 0)])
    sums = np.zeros((len(rows) // 8, 1, rows.shape[1]), np.uint64)
    for bit in range(8):
        sums = np.concatenate([sums, sums ^ rows[bit::8, None]], axis=1)
    return sums


@cache
def _ziggurat() -> tuple[Reals, Reals]:
    """Return the layers' right edges, widest first, and exp(-x^2 / 2) at each."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    edge = np.array([*edges, 0.0])
    return edge, np.exp(-(edge**2) / 2)


@kernel
def _word(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def _uniform(state: np.uint64) -> float:
    """Return a number in (0, 1]."""
    return float(np.int64(_word(state) >> np.uint64(11)) + 1) * 2.0**-53


@kernel
def _draw(
    key: np.uint64,
    first: int,
    sums: Words,
    variance: float,
    edge: Reals,
    height: Reals,
    packed: Words,
    llrs: Reals,
) -> None:
    frames, n = llrs.shape
    mean, deviation = 2 / variance, 2 / math.sqrt(variance)
    for frame in range(frames):
        state = key + np.uint64(first + frame) * np.uint64(_WORDS_A_FRAME) * _STRIDE
        for group in range(len(sums)):
            state += _STRIDE
            byte = _word(state) & np.uint64(255)
            for index in range(sums.shape[2]):
                packed[frame, index] ^= sums[group, byte, index]

        for position in range(n):
            while True:
                state += _STRIDE
                word = _word(state)
                layer = word & np.uint64(_LAYERS - 1)
                noise = float(np.int64(word) >> 11) * 2.0**-52 * edge[layer]
                next_layer = layer + np.uint64(1)
                if abs(noise) < edge[next_layer]:
                    break
                if layer == 0:
                    while True:
                        excess = -math.log(_uniform(state + _STRIDE)) / _TAIL
                        state += _STRIDE + _STRIDE
                        if excess * excess < -2 * math.log(_uniform(state)):
                            break
                    noise = math.copysign(_TAIL + excess, noise)
                    break
                state += _STRIDE
                level = height[layer] + _uniform(state) * (height[next_layer] - height[layer])
                if level < math.exp(-noise * noise / 2):
                    break
            llrs[frame, position] = noise

        for index in range(packed.shape[1]):
            bits, base = packed[frame, index], np.uint64(64 * index)
            for bit in range(np.uint64(min(64, n - 64 * index))):
                sent = -mean if (bits >> bit) & np.uint64(1) else mean
                llrs[frame, base + bit] = sent + deviation * llrs[frame, base + bit]


@kernel
def _fade(key: np.uint64, first: int, mean: float, words: Bits, llrs: Reals) -> None:
    """Turn LLRs into those of the same noise on symbols with Rayleigh gains."""
    for frame in range(len(llrs)):
        state = key + np.uint64(first + frame) * np.uint64(_WORDS_A_FRAME) * _STRIDE
        for position in range(llrs.shape[1]):
            state += _STRIDE
            power, sent = -math.log(_uniform(state)), -mean if words[frame, position] else mean
            llrs[frame, position] = power * sent + math.sqrt(power) * (llrs[frame, position] - sent)
