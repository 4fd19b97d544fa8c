"""Check masks from the command line: one value, or a text file with one for each frame."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.limits import WORD_CHECKS
from .._core.masks import checked_masks, mask_rows
from .._core.types import MaskValues
from .grid import file_grid
from .listing import Listing
from .rows import quoted
from .source import Source, open_source

_HEX = re.compile(r"(?:0x)?[0-9a-f]+", re.I)
_COLUMN = re.compile(r"(?:check[-_ ]?)?masks?", re.I)  # the one to take, of several


@dataclass(frozen=True)
class Masks:
    """`read(first, count)` gives the masks of these frames, or of as many as are left."""

    read: Callable[[int, int], MaskValues]
    notes: tuple[str, ...] = ()


def held_masks(check_mask: ArrayLike, code: Code, frames: int | None) -> Masks:
    """Wrap one mask, or an array with one for each frame."""
    if frames is None:
        return Masks(lambda _, count: checked_masks(check_mask, code, count))
    masks = checked_masks(check_mask, code, frames)
    return Masks(lambda first, count: masks[first : first + count])


@contextmanager
def open_masks(given: str, code: Code) -> Iterator[Callable[[int | None], Masks]]:
    """Take a hexadecimal value, or read the file of that name. Any damage is found here.

    What is yielded gives the masks, for a number of frames, or for None if that is not known.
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


def _read_masks(source: Source, width: int) -> Callable[[int | None], Masks]:
    scratch, limbs = source.scratch(), -(-width // WORD_CHECKS)
    total, may_be_decimal = 0, True
    listing = Listing(source, "mask", _HEX, _COLUMN, "write 0x0 for no mask")
    for cell, line in listing:
        if not _HEX.fullmatch(cell):
            raise source.error(f"{quoted(cell)} is no mask; write it as 0x198", line)
        if int(cell, 16) >> width:
            raise source.error(f"{quoted(cell)} does not fit the {width} check bits", line)
        scratch.write(int(cell, 16).to_bytes(8 * limbs, "little"))
        total, may_be_decimal = total + 1, may_be_decimal and cell.isdecimal()
    notes = listing.notes
    if may_be_decimal:
        notes.append(f"{source.name}: the masks are read as hexadecimal; start each with 0x")
    grid = file_grid(scratch, 0, (total, limbs), np.dtype("<u8"))

    def read(first: int, count: int) -> MaskValues:
        block = grid.block(slice(first, first + count), slice(None))
        if limbs == 1:
            return block.ravel()
        return np.array([int.from_bytes(row.tobytes(), "little") for row in block], object)

    def read_all(first: int, count: int) -> MaskValues:
        if first + count > total:
            raise source.error(f"the {total:,} masks have run out; give one for each frame")
        return read(first, count)

    def for_frames(frames: int | None) -> Masks:
        if frames is None:
            return Masks(read_all, tuple(notes))
        if total != frames:
            raise source.error(f"{total:,} masks for {frames:,} frames; give one for each frame")
        return Masks(read, tuple(notes))

    return for_frames
