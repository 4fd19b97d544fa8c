"""Words as text."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

import numpy as np

from .._core.code import Code
from .._core.types import Bits, Ints

# It takes a word in each row, and each one's code if there are several.
Spell = Callable[[Bits, Ints | None], list[str]]


def spelling(codes: Sequence[Code], words: str) -> Spell:
    """Return the function that spells rows as "bits" or as "hex"."""
    if words == "bits":
        return lambda words, _: bit_strings(words)
    return partial(_hex_by_code, np.array([code._framing.lowest_bit_first for code in codes]))


def bit_strings(words: Bits) -> list[str]:
    """Spell each row as 0s and 1s, position 0 first."""
    return _strings(words + np.uint8(ord("0")))


def hex_strings(words: Bits, lowest_bit_first: bool = False) -> list[str]:
    """Spell each row as a number whose highest bit is position 0, or as bytes in the order sent."""
    spare = 0 if lowest_bit_first else -words.shape[1] % 8
    order: Literal["little", "big"] = "little" if lowest_bit_first else "big"
    packed = np.packbits(np.pad(words, [(0, 0), (spare, 0)]) if spare else words, 1, order)
    digits = np.frombuffer(packed.tobytes().hex().encode(), np.uint8)
    digits = digits.reshape(len(packed), 2 * packed.shape[1])[:, spare // 4 :]
    return _strings(np.hstack([np.tile(np.frombuffer(b"0x", np.uint8), (len(words), 1)), digits]))


def _hex_by_code(is_reflected: np.ndarray, words: Bits, code_index: Ints | None) -> list[str]:
    if code_index is None or len(set(is_reflected)) == 1:
        return hex_strings(words, is_reflected[0])
    spelt = np.where(is_reflected[code_index], hex_strings(words, True), hex_strings(words))
    return list(spelt.tolist())


def _strings(characters: Bits) -> list[str]:
    lines = np.hstack([characters, np.full((len(characters), 1), ord("\n"), np.uint8)])
    return lines.tobytes().decode().splitlines()
