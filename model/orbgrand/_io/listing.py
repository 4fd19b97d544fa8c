"""A text file with one number for each frame: a plain list, or a named column of a table."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from .lines import read_lines
from .source import Source

_WORD = re.compile(r"[^\s,;|\"'\[\]]+")


@dataclass
class Listing:
    """Yields each number's text and line. Then `notes` says what was skipped."""

    source: Source
    what: str  # one such number
    number: re.Pattern[str]
    column: re.Pattern[str]  # the name of the one to take, of several
    if_empty: str  # the remedy for an empty cell
    notes: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[str, int]]:
        is_begun, column = False, None
        for line, text, _ in read_lines(self.source):
            if not (cells := _WORD.findall(text)):
                continue
            if not is_begun:
                named, are_numbers = self._named_in(text), list(map(self.number.fullmatch, cells))
                is_heading = not all(are_numbers) and cells[0][0] not in "0123456789-"
                # Under a heading that names the column, only a row without a number is another.
                if named or (is_heading and not (column and any(are_numbers))):
                    start = f"the {self.what}s start after line {line}, which is a heading"
                    self.notes, column = [f"{self.source.name}: {start}"], named or column
                    continue
                if column is not None and column.separator is None and len(cells) == 1:
                    column = None  # that was a title, such as "RDS masks"
            is_begun = True
            for cell in cells if column is None else [self._cell(column, text, line)]:
                yield cell, line

    def _named_in(self, heading: str) -> "_Column | None":
        separator = next((mark for mark in ";\t|," if mark in heading), None)
        if self.column.fullmatch(heading.strip('"')):
            return None
        names = _cells(heading, separator)
        places = [place for place, name in enumerate(names) if self.column.fullmatch(name)]
        return _Column(separator, places[0], len(names)) if len(places) == 1 else None

    def _cell(self, column: "_Column", text: str, line: int) -> str:
        cells = _cells(text, column.separator)
        # Blanks are stripped from a line's ends, so a missing cell could shift the others.
        is_shifted = len(cells) != column.width and column.separator in (None, "\t")
        if is_shifted or any(cells[column.width :]) or len(cells) <= column.place:
            cause = f"the row has {len(cells)} cells, but the heading has {column.width}"
            raise self.source.error(f"{cause}; mend the row", line)
        if not cells[column.place]:
            raise self.source.error(f"the {self.what}'s cell is empty; {self.if_empty}", line)
        return cells[column.place]


class _Column(NamedTuple):
    """Where the numbers stand in a table of several columns."""

    separator: str | None  # None for blanks
    place: int
    width: int


def _cells(text: str, separator: str | None) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:  # a cell above the module's limit on size
        cells = [text]
    return [cell.strip().strip("'") for cell in cells]
