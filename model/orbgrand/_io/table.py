"""Results as a table to read, printed as they come.

Python would take longer to format a line than the decoder takes for its frame, so NumPy does it.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

import numpy as np

from .._core.padding import widened, widest_of
from .._core.results import Decoding, Status
from .._core.types import Ints, Reals
from .words import Characters, Spell, filled, joined, strings
from .writers import Write, counts, kept_columns


def _characters(texts: Iterable[str]) -> Characters:
    return np.array([list(text.encode()) for text in texts], np.uint8)


_STATUS = _characters(f"{status.name.lower():<9.9}" for status in Status)
_LEAST_EXPONENT = -324
_MANTISSAS = _characters(f"{hundredths / 100:.2f}" for hundredths in range(1000))
_EXPONENTS = _characters(f"e{exponent:+03d}".ljust(5) for exponent in range(_LEAST_EXPONENT, 2))


def table_writer(file: TextIO, spell: Spell) -> Write:
    """Return a function that prints a line a frame, and under it the rest of a list or bit LLRs.

    Words are padded to the longest so far.
    """
    frames, widest = 0, (0, 0, 0)

    def write(chunk: Decoding, kept: np.ndarray, kept_names: Sequence[str]) -> None:
        nonlocal frames, widest
        chunk = widened(chunk, widest := widest_of(chunk, widest))
        columns, texts = _columns(chunk, frames, spell), kept_columns(kept, kept_names)
        parts = [part for column in columns.values() for part in (column, "  ")]
        text = joined(len(chunk), *parts[:-1], "\n").tobytes().decode()
        if texts or chunk.candidates.shape[1] > 1 or chunk.bit_llrs is not None:
            lines = zip(text.splitlines(), kept.tolist(), _more_lines(chunk, spell), strict=True)
            text = "".join(f"{'  '.join([line, *cells])}\n{more}" for line, cells, more in lines)
        if not frames:
            names = [name.ljust(column.shape[1]) for name, column in columns.items()]
            text = f"{'  '.join([*names, *texts])}\n{text}"
        if not text.isascii() and file.encoding:
            text = text.encode(file.encoding, "backslashreplace").decode(file.encoding)
        file.write(text)
        frames += len(chunk)

    return write


def _columns(chunk: Decoding, first: int, spell: Spell) -> dict[str, Characters]:
    """Newer columns come last, since scripts may read the others by position."""
    return {
        "  frame": _whole(first + np.arange(len(chunk)), 7),
        "status": _STATUS[chunk.status],
        "  p_error": _scientific(chunk.p_error),
        " queries": _whole(chunk.queries, 8),
        "codeword": filled(spell(chunk.codeword, chunk.code_index), 8),
        "message": filled(spell(chunk.message, chunk.code_index), 7),
    } | {name: _whole(column, len(name)) for name, column in counts(chunk).items()}


def _whole(numbers: Ints, width: int) -> Characters:
    """Format as "%7d" does."""
    digits = len(str(numbers.max()))
    characters = np.full((len(numbers), max(width, digits)), ord(" "), np.uint8)
    for place in range(digits):
        higher = numbers // 10
        digit = numbers - 10 * higher + ord("0")
        characters[:, -1 - place] = np.where(numbers > 0, digit, ord(" ")) if place else digit
        numbers = higher
    return characters


def _scientific(probabilities: Reals) -> Characters:
    """Format as "%9.2e" does."""
    logs = np.log10(np.where(probabilities > 0, probabilities, 1))
    exponents = np.floor(logs - np.log10(0.9995)).astype(np.int64)  # 9.995 rounds to the next
    hundredths = np.rint(10 ** (logs - exponents + 2)).clip(100, 999) * (probabilities > 0)
    parts = _MANTISSAS[hundredths.astype(np.int64)], _EXPONENTS[exponents - _LEAST_EXPONENT]
    characters = joined(len(logs), " ", *parts)
    return np.where(exponents[:, None] > -100, characters[:, :-1], characters[:, 1:])


def _more_lines(chunk: Decoding, spell: Spell) -> Iterator[str]:
    """Yield what stands under each frame's line."""
    places = chunk.candidates.shape[1]
    index = None if chunk.code_index is None else chunk.code_index.repeat(places)
    words = strings(spell(chunk.candidates.reshape(len(chunk) * places, -1), index))
    for row in range(len(chunk)):
        more = ""
        if places > 1:
            for place, p in enumerate(chunk.p_candidate[row].tolist()):
                more += f"{f'p = {p:.2e}':>39}  {words[row * places + place]}\n" * (p > 0)
            more += f"{f'p = {chunk.p_not_in_list[row]:.2e}':>39}  not in the list\n"
        if chunk.bit_llrs is not None:
            more += f"{'bit LLRs':>39}  {' '.join(f'{llr:.2f}' for llr in chunk.bit_llrs[row])}\n"
        yield more
