"""Results as a table to read, printed as they come."""

from collections.abc import Iterator
from typing import TextIO

from .._core.results import Decoding, Status
from .words import Spell, bit_strings
from .writers import Write

_ROW = "{:>7}  {:<9}  {:>9}  {:>8}  {:<{n}}  {}\n"


def table_writer(file: TextIO, spell: Spell = bit_strings) -> Write:
    """Return a function that prints a line a frame, and under it the rest of a list or bit LLRs."""
    frames = 0

    def write(chunk: Decoding) -> None:
        nonlocal frames
        if not frames:
            names = "frame", "status", "p_error", "queries", "codeword", "message"
            file.write(_ROW.format(*names, n=max(len(spell(chunk.codeword[:1])[0]), 8)))
        file.writelines(_lines(chunk, frames, spell))
        frames += len(chunk)

    return write


def _lines(chunk: Decoding, first: int, spell: Spell) -> Iterator[str]:
    words = zip(spell(chunk.codeword), spell(chunk.message), strict=True)
    for row, (codeword, message) in enumerate(words):
        status, p_error = Status(chunk.status[row]).name.lower(), f"{chunk.p_error[row]:.2e}"
        cells = first + row, status, p_error, chunk.queries[row], codeword, message
        yield _ROW.format(*cells, n=max(len(codeword), 8))
        if chunk.candidates.shape[1] > 1:
            for word, p in zip(spell(chunk.candidates[row]), chunk.p_candidate[row], strict=True):
                if p > 0:
                    yield f"{f'p = {p:.2e}':>39}  {word}\n"
            yield f"{f'p = {chunk.p_not_in_list[row]:.2e}':>39}  not in the list\n"
        if chunk.bit_llrs is not None:
            yield f"{'bit LLRs':>39}  {' '.join(f'{llr:.2f}' for llr in chunk.bit_llrs[row])}\n"
