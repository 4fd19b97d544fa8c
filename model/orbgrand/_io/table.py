"""Results as a table to read, printed as they come."""

from collections.abc import Iterator, Sequence
from typing import Any, TextIO

import numpy as np

from .._core.padding import widened, widest_of
from .._core.results import Decoding, Status
from .words import Spell
from .writers import Write, counts, kept_columns

_STATUS = np.array([status.name.lower() for status in Status], object)


def table_writer(file: TextIO, spell: Spell) -> Write:
    """Return a function that prints a line a frame, and under it the rest of a list or bit LLRs.

    Words are padded to the longest so far.
    """
    frames, widest = 0, (0, 0, 0)

    def write(chunk: Decoding, kept: np.ndarray, kept_names: Sequence[str]) -> None:
        nonlocal frames, widest
        chunk = widened(chunk, widest := widest_of(chunk, widest))
        numbers, texts = counts(chunk), kept_columns(kept, kept_names)
        words = [spell(each, chunk.code_index) for each in (chunk.codeword, chunk.message)]
        # Newer columns come last, since scripts may read the others by position.
        rest = f"%-{max(len(words[0][0]), 8)}s  %-{max(len(words[1][0]), 7)}s"
        rest += "".join(f"  %{len(name)}s" for name in numbers) + "  %s" * len(texts) + "\n"
        text = ""
        if not frames:
            names = "frame", "status", "p_error", "queries", "codeword", "message"
            text = f"%7s  %-9s  %9s  %8s  {rest}" % (*names, *numbers, *texts)
        columns: list[Any] = [range(frames, frames + len(chunk)), _STATUS[chunk.status].tolist()]
        columns += [chunk.p_error.tolist(), chunk.queries.tolist(), *words]
        columns += [column.tolist() for column in (*numbers.values(), *texts.values())]
        lines = map(f"%7d  %-9s  %9.2e  %8d  {rest}".__mod__, zip(*columns, strict=True))
        has_more = chunk.candidates.shape[1] > 1 or chunk.bit_llrs is not None
        text += "".join(_with_more(lines, chunk, spell) if has_more else lines)
        if not text.isascii() and file.encoding:
            text = text.encode(file.encoding, "backslashreplace").decode(file.encoding)
        file.write(text)
        frames += len(chunk)

    return write


def _with_more(lines: Iterator[str], chunk: Decoding, spell: Spell) -> Iterator[str]:
    places = chunk.candidates.shape[1]
    index = None if chunk.code_index is None else chunk.code_index.repeat(places)
    words = spell(chunk.candidates.reshape(len(chunk) * places, -1), index)
    for row, line in enumerate(lines):
        yield line
        if places > 1:
            for place, p in enumerate(chunk.p_candidate[row].tolist()):
                if p > 0:
                    yield f"{f'p = {p:.2e}':>39}  {words[row * places + place]}\n"
            yield f"{f'p = {chunk.p_not_in_list[row]:.2e}':>39}  not in the list\n"
        if chunk.bit_llrs is not None:
            yield f"{'bit LLRs':>39}  {' '.join(f'{llr:.2f}' for llr in chunk.bit_llrs[row])}\n"
