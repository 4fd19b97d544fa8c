"""The file that gives the number of each frame's code."""

import re
from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .arrays import find_variable
from .listing import Listing
from .rows import quoted
from .source import Source, open_source
from .workbook import sheet_as_text

_NAMES = ("code_index", "index", "code")
_COLUMN = re.compile(r"codes?(?:[-_ ]?(?:index|numbers?))?", re.I)
_NUMBER = re.compile(r"\+?[0-9]+(?:\.[0-9]*)?(?:e[-+]?[0-9]+)?", re.I)  # NumPy saves 1 as 1.0e+00


def read_code_numbers(path: str, codes: int) -> tuple[NDArray[np.uint16], list[str]]:
    """Return numbers below `codes`, from text or an array, and notes on what was skipped."""
    remedy = f"the codes are numbered from 0 to {codes - 1}, in the order given"
    with open_source(path) as source:
        if source.kind == "xlsx":
            source = sheet_as_text(source, _NAMES)
        if source.kind == "binary":
            raise source.error("this is neither text nor an array; give a code's number a line")
        numbers, notes = _digits(source, codes) if source.kind == "text" else _array(source), []
        if numbers is None:
            listing = Listing(source, "code number", _NUMBER, _COLUMN, remedy)
            numbers, notes = np.array(array("H", _listed(listing, codes, remedy))), listing.notes
        if not numbers.size:
            raise source.error("it holds no numbers; give the number of each frame's code")
        for frame in np.flatnonzero(~np.isin(numbers, np.arange(codes)))[:1]:
            raise source.error(f"frame {frame} has the code number {numbers[frame]:g}; {remedy}")
        return numbers.astype(np.uint16), notes


def _array(source: Source) -> np.ndarray:
    grid = find_variable(source, _NAMES).open()
    if 1 not in grid.shape:
        raise source.error(f"the array has shape {grid.shape}; give one number for each frame")
    return grid.block(slice(None), slice(None)).ravel()


def _digits(source: Source, codes: int) -> np.ndarray | None:
    """Read the usual file, a digit a line, far faster than line by line. Or else return None."""
    source.stream.seek(0)
    data = source.stream.read().replace(b"\r\n", b"\n").rstrip(b"\n")
    digits = np.frombuffer(data[::2], np.uint8) - ord("0")
    return digits if (digits < min(codes, 10)).all() and not data[1::2].strip(b"\n") else None


def _listed(listing: Listing, codes: int, remedy: str) -> Iterator[int]:
    for cell, line in listing:
        if not (
            _NUMBER.fullmatch(cell) and (number := float(cell)).is_integer() and number < codes
        ):
            raise listing.source.error(f"{quoted(cell)} is no code's number; {remedy}", line)
        yield int(number)
