"""Check masks from the command line: one value, or a text file with one for each frame."""

import csv
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.limits import WORD_CHECKS
from .._core.masks import checked_masks, mask_rows
from .._core.types import MaskValues
from .grid import file_grid
from .lines import read_lines
from .rows import quoted
from .source import Source, open_source

_HEX = re.compile(r"(?:0x)?[0-9a-f]+", re.I)
_WORD = re.compile(r"[^\s,;|\"'\[\]]+")
_COLUMN = re.compile(r"(?:check[-_ ]?)?masks?", re.I)  # the one to take, of several


@dataclass(frozen=True)
class Masks:
    """`read(first, count)` gives the masks of these frames, or of as many as are left."""

    read: Callable[[int, int], MaskValues]
    notes: tuple[str, ...] = ()


def held_masks(check_mask: ArrayLike, code: Code, frames: int) -> Masks:
    """Wrap one mask, or an array with one for each frame."""
    masks = checked_masks(check_mask, code, frames)
    return Masks(lambda first, count: masks[first : first + count])


@contextmanager
def open_masks(given: str, code: Code) -> Iterator[Callable[[int], Masks]]:
    """Take a hexadecimal value, or read the file of that name. Any damage is found here.

    What is yielded gives the masks, once the number of frames is known.
    """
    width = len(mask_rows(code))
    if _HEX.fullmatch(given):
        if os.path.lexists(given) and not given.lower().startswith("0x"):
            raise InputError(f"{given} is both a mask and a file; write 0x{given} or ./{given}")
        checked_masks(int(given, 16), code, 1)
        yield partial(held_masks, int(given, 16), code)
        return
    if given != "-" and not os.path.lexists(given):
        raise InputError(f"the check mask {given!r} is neither a file nor a value such as 0x198")
    with open_source(given) as source:
        if source.kind != "text":
            raise source.error("this is not text; give a hexadecimal mask a line, such as 0x198")
        yield _read_masks(source, width)


def _read_masks(source: Source, width: int) -> Callable[[int], Masks]:
    scratch, notes, limbs = source.scratch(), [], -(-width // WORD_CHECKS)
    total, may_be_decimal = 0, True
    column: _Column | None = None
    for number, text, _ in read_lines(source):
        if not (cells := _WORD.findall(text)):
            continue
        if not total:
            named = _Column.named_in(text)
            # Under a heading that names the column, only a row without a number is another.
            if named or (_is_heading(cells) and not (column and any(map(_HEX.fullmatch, cells)))):
                notes = [f"{source.name}: the masks start after line {number}, which is a heading"]
                column = named or column
                continue
            if column is not None and column.separator is None and len(cells) == 1:
                column = None  # that was a title, such as "RDS masks"
        if column is not None:
            cells = [column.cell(source, text, number)]
        for cell in cells:
            if not _HEX.fullmatch(cell):
                raise source.error(f"{quoted(cell)} is no mask; write it as 0x198", number)
            if int(cell, 16) >> width:
                raise source.error(f"{quoted(cell)} does not fit the {width} check bits", number)
            scratch.write(int(cell, 16).to_bytes(8 * limbs, "little"))
            may_be_decimal &= cell.isdecimal()
        total += len(cells)
    if may_be_decimal:
        notes.append(f"{source.name}: the masks are read as hexadecimal; start each with 0x")
    grid = file_grid(scratch, 0, (total, limbs), np.dtype("<u8"))

    def read(first: int, count: int) -> MaskValues:
        block = grid.block(slice(first, first + count), slice(None))
        if limbs == 1:
            return block.ravel()
        return np.array([int.from_bytes(row.tobytes(), "little") for row in block], object)

    def for_frames(frames: int) -> Masks:
        if total != frames:
            raise source.error(f"{total:,} masks for {frames:,} frames; give one for each frame")
        return Masks(read, tuple(notes))

    return for_frames


class _Column(NamedTuple):
    """Where the masks stand in a table of several columns."""

    separator: str | None  # None for blanks
    place: int
    width: int

    @classmethod
    def named_in(cls, heading: str) -> "_Column | None":
        separator = next((mark for mark in ";\t|," if mark in heading), None)
        if _COLUMN.fullmatch(heading.strip('"')):
            return None
        names = _cells(heading, separator)
        places = [place for place, name in enumerate(names) if _COLUMN.fullmatch(name)]
        return cls(separator, places[0], len(names)) if len(places) == 1 else None

    def cell(self, source: Source, text: str, line: int) -> str:
        cells = _cells(text, self.separator)
        # Blanks are stripped from a line's ends, so a missing cell could shift the others.
        is_shifted = len(cells) != self.width and self.separator in (None, "\t")
        if is_shifted or any(cells[self.width :]) or len(cells) <= self.place:
            cause = f"the row has {len(cells)} cells, but the heading has {self.width}"
            raise source.error(f"{cause}; mend the row", line)
        if not cells[self.place]:
            raise source.error("the mask's cell is empty; write 0x0 for no mask", line)
        return cells[self.place]


def _cells(text: str, separator: str | None) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:  # a cell above the module's limit on size
        cells = [text]
    return [cell.strip().strip("'") for cell in cells]


def _is_heading(cells: list[str]) -> bool:
    return not all(map(_HEX.fullmatch, cells)) and not cells[0][0].isdigit()
