"""The instrument's frames, bit for bit, compiled."""

import numpy as np

from .._core.jit import kernel
from .._core.types import Bits, Ints, Words
from .alias import AliasTable
from .formats import DRAW_BITS, STREAMS, XOROSHIRO

_A, _B, _C, _R = map(np.uint64, XOROSHIRO)


def draw(
    seed: bytes, word: Bits, steps: Bits, first: int, count: int, table: AliasTable
) -> tuple[Bits, Ints]:
    """Return the words and LLR codes of `count` frames, from the start of frame `first`."""
    words = np.empty((count, len(word)), np.uint8)
    _walk(word.copy(), steps, first, words)
    return words, sample(table, words, random_draws(seeded(seed), count, len(word)))


def seeded(seed: bytes) -> Words:
    """Return the two words of each stream's state, after it has taken `seed_bytes`."""
    states = np.zeros((STREAMS, 2), np.uint64)
    _seed(np.frombuffer(seed, np.uint8), states)
    return states


def random_draws(states: Words, frames: int, n: int) -> Ints:
    """Return frames x n draws, and advance `states`. A word's low half comes first."""
    groups = -(-n // (2 * len(states)))
    words = np.empty((frames * groups, len(states)), "<u8")
    _generate(states, words)
    return words.view("<u4").reshape(frames, -1)[:, :n]


def sample(table: AliasTable, sent: Bits, draws: Ints) -> Ints:
    """Return the LLR code that each draw gives for its bit. Both are frames x n."""
    llrs = np.empty(sent.shape, np.int64)
    columns = table.thresholds.shape[1]
    _sample(*table, DRAW_BITS + 1 - columns.bit_length(), sent, draws, llrs)
    return llrs


@kernel
def _rotated(word: np.uint64, places: np.uint64) -> np.uint64:
    return word << places | word >> (np.uint64(64) - places)


@kernel
def _step(first: np.uint64, second: np.uint64) -> tuple[np.uint64, np.uint64]:
    mixed = first ^ second
    return _rotated(first, _A) ^ mixed ^ mixed << _B, _rotated(mixed, _C)


@kernel
def _seed(seed: Bits, states: Words) -> None:
    for byte in seed:
        for stream in range(len(states)):
            first, second = _step(states[stream, 0], states[stream, 1])
            states[stream, 0], states[stream, 1] = first ^ np.uint64(byte >> stream & 1), second


@kernel
def _generate(states: Words, words: Words) -> None:
    for stream in range(len(states)):
        first, second = states[stream, 0], states[stream, 1]
        for group in range(len(words)):
            words[group, stream] = _rotated(first + second, _R) + first
            first, second = _step(first, second)
        states[stream, 0], states[stream, 1] = first, second


@kernel
def _walk(word: Bits, steps: Bits, first: int, words: Bits) -> None:
    for frame in range(len(words)):
        ones = 0
        while (first + frame) >> ones & 1:
            ones += 1
        for position in range(len(word)):
            words[frame, position] = word[position]
            word[position] ^= steps[ones, position]


@kernel
def _sample(
    thresholds: Ints, aliases: Ints, low_bits: int, sent: Bits, draws: Ints, llrs: Ints
) -> None:
    half = thresholds.shape[1] // 2
    for frame in range(len(llrs)):
        for position in range(llrs.shape[1]):
            bit, drawn = sent[frame, position], np.int64(draws[frame, position])
            column = drawn >> low_bits
            own, alias = (column ^ half) - half, aliases[bit, column]
            keeps = np.int64(drawn - (column << low_bits) < thresholds[bit, column])
            llrs[frame, position] = alias + keeps * (own - alias)  # a branch would be a coin toss
