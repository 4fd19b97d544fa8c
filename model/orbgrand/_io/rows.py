"""Rows of cells from text: any separator, headings, decimal commas, MATLAB's and Python's lists."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .lines import Line, read_lines
from .source import Source

_ROW_PIECE = 1 << 16  # cells
_OPENS_LIST = re.compile(
    r"(?:[^=]*=)?\s*(?:[\w.]+\()*\s*(?=[\[{]\s*(?:$|[\[{\-+.\d]|inf|nan|true|false))", re.I
)
_AFTER_LIST = re.compile(r"[\s,)]*(?:dtype=[\w.]+\)*)?\s*")
# What a value looks like even when damaged. A row of these is never taken for a heading.
_VALUE_LIKE = re.compile(
    r"[-+]?[.,]?\d.*|\([-+]?\d.*j\)|[-+]?(?:inf|infinity|nan)|true|false|n/?a|null|none|#.+"
    r"|(?=.{4})[01]*.[01]*",
    re.I,
)
_NUMBERED_NAME = re.compile(r"(\D+)(\d{1,4})\D?")
_SPACED_NAME = re.compile(r"\b[^\W\d]+ \d{1,4}\b")  # such as "bit 3"
_WORD = re.compile(r"[^\s,;|\"']+")
SPACED = re.compile(r"[^,\s]\s+[^,\s]")


class Row(NamedTuple):
    """The cells of a row. A very long row comes in pieces, and only the last one `ends`."""

    line: int
    cells: list[str]
    ends: bool = True
    split_at_commas: bool = False
    kept: Sequence[str] = ()  # the cells before these, which are no values


class Table:
    """The rows of a text file. `headings` holds the numbers of the lines skipped above them.

    Iterate over it to read the file, or `feed` it lines as they arrive.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.headings: list[int] = []
        self.blanks = 0  # the lines without a cell so far
        self._doubts: list[str] = []
        self._has_begun = self._is_list = False
        self._depth = self._last_line = 0
        self._held: Row | None = None

    def __iter__(self) -> Iterator[Row]:
        for line in read_lines(self.source):
            yield from self.feed(line)
        yield from self.end()

    def feed(self, line: Line) -> Iterator[Row]:
        """Yield the rows that this line ends, joined as far as memory allows, and none blank."""
        if not self._has_begun:
            if (start := self._list_start(line.text)) is not None:
                line, self._is_list = line._replace(text=line.text[start:]), True
            elif _WORD.search(line.text) and self._skips(line):
                return
            self._has_begun = self._is_list or bool(_WORD.search(line.text))
        pieces: Iterable[Row] = self._listed(*line) if self._is_list else [self._split(*line)]
        for piece in pieces:
            if (held := self._held) is None:
                if not (self._has_begun and (piece.cells or piece.kept)):
                    self.blanks += not self._is_list
                    continue
                held = piece
            elif piece.cells and len(held.cells) >= _ROW_PIECE:
                yield held
                held = piece
            else:
                held.cells.extend(piece.cells)
            self._held = None if piece.ends else held
            if piece.ends:
                yield held if held.ends else held._replace(ends=True)

    def unfinished(self) -> Iterator[Row]:
        """Yield what there is of a row whose end has yet to come."""
        if (held := self._held) is not None:
            self._held = held._replace(cells=[])
            yield held

    def end(self) -> Iterator[Row]:
        """Yield the row that the end of the file ends."""
        if self._depth:
            cause = "the file ends inside brackets; copy it again whole"
            raise self.source.error(cause, self._last_line)
        if self._held is not None:
            yield self._held._replace(ends=True)

    def notes(self) -> list[str]:
        """Say which lines were skipped, so that no row is dropped silently."""
        skipped = [f"line {line} is read as a heading" for line in self.headings]
        if len(skipped) > 1:
            skipped = [f"lines {self.headings[0]} to {self.headings[-1]} are read as headings"]
        return skipped + self._doubts[-1:]

    def _list_start(self, text: str) -> int | None:
        """Return where MATLAB's or Python's brackets open, if this first line has them."""
        return opening.end() if (opening := _OPENS_LIST.match(text)) else None

    def _skips(self, line: Line) -> bool:
        """Take a line above the first row as a heading, if it is one."""
        if not is_heading(line.text):
            return False
        if disorder := _disorder(_WORD.findall(line.text)):
            raise self.source.error(
                f"{disorder}; put the columns in order, or start this line with # to take "
                "them as they stand",
                line.number,
            )
        if disorder := _disorder(_SPACED_NAME.findall(line.text)):
            self._doubts.append(f"{disorder}, and the columns are taken as they stand")
        self.headings.append(line.number)
        return True

    def _listed(self, number: int, text: str, ends: bool) -> Iterator[Row]:
        """A row ends at a semicolon, a closing bracket, or a line's end outside a nested list."""
        self._last_line = number
        continued = self._depth <= 1 and text.endswith("...")
        for part in re.split(r"([\[\]{};])", text.removesuffix("...") if continued else text):
            if part in ("[", "{", "]", "}", ";") and (self._depth or part not in "]}"):
                self._depth += (part in "[{") - (part in "]}")
                yield Row(number, [])
            elif self._depth:
                if re.search(r",\s*,", part):
                    raise self.source.error("a value is missing between two commas", number)
                yield Row(number, part.replace(",", " ").split(), ends=False)
            elif not _AFTER_LIST.fullmatch(part):
                cause = f"{quoted(part.strip())} stands outside the brackets; keep one array"
                raise self.source.error(cause, number)
        if ends and self._depth <= 1 and not continued:
            yield Row(number, [])

    def _split(self, number: int, text: str, ends: bool) -> Row:
        text = text.strip(";| \t")
        if ";" in text or "|" in text:
            separator = ";" if ";" in text else "|"
        elif "," in text and not ((" " in text or "\t" in text) and SPACED.search(text)):
            separator = ","
        else:
            return Row(number, [cell.strip('"') for cell in text.split()], ends)
        cells = text.split(separator)
        if '"' in text:
            try:
                cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                raise self.source.error("a quote is not closed; mend the line", number) from None
        cells = list(map(str.strip, cells))
        # Empty cells at the ends are a spreadsheet's margins. A value lost there shortens the row.
        while cells and not cells[-1]:
            cells.pop()
        return Row(number, cells[_margin(cells) :], ends, separator == ",")


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., as row and column labels are."""
    return len(cells) > 2 and any(
        all(cell == str(label) for label, cell in enumerate(cells, first)) for first in (0, 1)
    )


def quoted(cell: str) -> str:
    """Return a cell as a message shows it."""
    return repr(cell if len(cell) <= 24 else cell[:21] + "...") if cell else "an empty cell"


def _disorder(names: Sequence[str]) -> str | None:
    """Notice columns named like llr0, llr1, llr10, llr2, as sorting by name leaves them."""
    labels = [found for name in names if (found := _NUMBERED_NAME.fullmatch(name))]
    if len(labels) < max(3, len(names) - 1) or len({found[1] for found in labels}) > 1:
        return None
    for before, after in pairwise(labels):
        if int(before[2]) > int(after[2]):
            return f"column {before[0]} stands before {after[0]}"
    return None


def _margin(cells: Sequence[str]) -> int:
    return next((index for index, cell in enumerate(cells) if cell), 0)


def is_heading(text: str) -> bool:
    """Whether a line is mostly words."""
    words = _WORD.findall(text)
    others = [word for word in words if not _VALUE_LIKE.fullmatch(word)]
    if len(others) == len(words):
        return True
    return 2 * len(others) >= len(words) and any(map(str.isalpha, "".join(others)))
