"""Words as text."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._core.code import Code
from .._core.types import Bits

Spell = Callable[[Bits], list[str]]


def spelling(code: Code, words: str) -> Spell:
    """Return the function that spells rows as "bits" or as "hex"."""
    if words == "bits":
        return bit_strings
    return partial(hex_strings, lowest_bit_first=code._framing.lowest_bit_first)


def bit_strings(words: Bits) -> list[str]:
    """Spell each row as 0s and 1s, position 0 first."""
    text, n = (words + ord("0")).astype(np.uint8).tobytes().decode(), words.shape[1]
    return [text[start : start + n] for start in range(0, len(text), n)]


def hex_strings(words: Bits, lowest_bit_first: bool = False) -> list[str]:
    """Spell each row as a number whose highest bit is position 0, or as bytes in the order sent."""
    n = words.shape[1]
    if lowest_bit_first:
        return [f"0x{row.tobytes().hex()}" for row in np.packbits(words, 1, "little")]
    packed = np.packbits(np.pad(words, [(0, 0), (-n % 8, 0)]), 1)
    return [f"0x{row.tobytes().hex()[-n % 8 // 4 :]}" for row in packed]
