"""Seeding Blackman and Vigna's xoroshiro128++ at any step of its sequence.

A stream starts from zero, and takes SEED_BITS steps with a bit of the seed XORed into the lowest
bit of its state after each. That costs the chip no multiplexer. The step is a linear map A with a
primitive polynomial, so a seed is a polynomial b, the state is b(A) applied to 1, and every state
has one seed. The seed of the state m steps later is b times x^m.
"""

from collections.abc import Sequence
from functools import cache

from .formats import SEED_BITS, WORD_BITS, XOROSHIRO

_MASK = (1 << WORD_BITS) - 1


def step(state: int) -> int:
    """Return the next state. The first of its two words is the lower."""
    first, second = state & _MASK, state >> WORD_BITS
    mixed = first ^ second
    first = _rotated(first, XOROSHIRO.a) ^ mixed ^ (mixed << XOROSHIRO.b & _MASK)
    return first | _rotated(mixed, XOROSHIRO.c) << WORD_BITS


def seed_bytes(seeds: Sequence[int], steps: int) -> bytes:
    """Return what starts each stream `steps` beyond its seed: bit i of each byte is stream i's."""
    factor = 1
    for doublings in range(steps.bit_length()):
        if steps >> doublings & 1:
            factor = _product(factor, _leap(doublings))
    later = [_product(seed, factor) for seed in seeds]
    return bytes(
        sum((seed >> degree & 1) << stream for stream, seed in enumerate(later))
        for degree in reversed(range(SEED_BITS))
    )


def _rotated(word: int, places: int) -> int:
    return (word << places | word >> WORD_BITS - places) & _MASK


@cache
def _modulus() -> int:
    """Return A's polynomial: the first sum of powers of A that takes the state 1 to zero."""
    sums: dict[int, tuple[int, int]] = {}  # a state and its polynomial, by the state's length
    power, degree = 1, 0
    while True:
        state, polynomial = power, 1 << degree
        while known := sums.get(state.bit_length()):
            state, polynomial = state ^ known[0], polynomial ^ known[1]
        if not state:
            return polynomial
        sums[state.bit_length()] = state, polynomial
        power, degree = step(power), degree + 1


@cache
def _leap(doublings: int) -> int:
    """Return x^(2^doublings)."""
    return _product(_leap(doublings - 1), _leap(doublings - 1)) if doublings else 0b10


def _product(left: int, right: int) -> int:
    total, modulus = 0, _modulus()
    while right:
        if right & 1:
            total ^= left
        left, right = left << 1, right >> 1
        if left >> SEED_BITS:
            left ^= modulus
    return total
