"""Words as text. Many at once are rows of ASCII codes, which are quicker to make than strings."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._core.code import Code
from .._core.types import Bits, Ints

Characters = NDArray[np.uint8]
# It takes a word in each row, and each one's code if there are several.
Spell = Callable[[Bits, Ints | None], Characters]


def spelling(codes: Sequence[Code], words: str) -> Spell:
    """Return the function that spells rows as "bits", position 0 first, or as "hex"."""
    if words == "bits":
        return lambda words, _: words + np.uint8(ord("0"))
    return partial(_hex_by_code, np.array([code._framing.lowest_bit_first for code in codes]))


def hex_strings(words: Bits, lowest_bit_first: bool = False) -> list[str]:
    """Spell each row as a number whose highest bit is position 0, or as bytes in the order sent."""
    return strings(_hex(words, lowest_bit_first))


def strings(characters: Characters) -> list[str]:
    """Return the one word in each row."""
    return joined(len(characters), characters, " ").tobytes().decode().split()


def joined(rows: int, *parts: Characters | str) -> Characters:
    """Set columns side by side. A string stands in every row."""
    arrays = [np.frombuffer(p.encode(), np.uint8) if isinstance(p, str) else p for p in parts]
    return np.hstack([np.broadcast_to(array, (rows, array.shape[-1])) for array in arrays])


def filled(characters: Characters, width: int) -> Characters:
    """Add blanks to each row, up to this width."""
    blanks = " " * (width - characters.shape[1])
    return joined(len(characters), characters, blanks) if blanks else characters


def _hex(words: Bits, lowest_bit_first: bool) -> Characters:
    spare = 0 if lowest_bit_first else -words.shape[1] % 8
    order: Literal["little", "big"] = "little" if lowest_bit_first else "big"
    packed = np.packbits(np.pad(words, [(0, 0), (spare, 0)]) if spare else words, 1, order)
    digits = np.frombuffer(packed.tobytes().hex().encode(), np.uint8)
    return joined(
        len(words), "0x", digits.reshape(len(words), 2 * packed.shape[1])[:, spare // 4 :]
    )


def _hex_by_code(is_reflected: np.ndarray, words: Bits, code_index: Ints | None) -> Characters:
    if code_index is None or len(set(is_reflected)) == 1:
        return _hex(words, is_reflected[0])
    as_bytes = _hex(words, True)
    as_number = filled(_hex(words, False), as_bytes.shape[1])
    return np.where(is_reflected[code_index, None], as_bytes, as_number)
