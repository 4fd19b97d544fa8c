"""Rows of cells from text: any separator, headings, decimal commas, MATLAB's and Python's lists."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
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
_SPACED = re.compile(r"[^,\s]\s+[^,\s]")


class Row(NamedTuple):
    """The cells of a row. A very long row comes in pieces, and only the last one `ends`."""

    line: int
    cells: list[str]
    ends: bool = True
    split_at_commas: bool = False


class Table:
    """The rows of a text file. `headings` holds the numbers of the lines skipped above them."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.headings: list[int] = []
        self._doubts: list[str] = []

    def __iter__(self) -> Iterator[Row]:
        lines = read_lines(self.source)
        for line in lines:
            if opening := _OPENS_LIST.match(line.text):
                first = line._replace(text=line.text[opening.end() :])
                return self._joined(self._listed(chain([first], lines)))
            if words := re.findall(r"[^\s,;|\"']+", line.text):
                if not _is_heading(words):
                    return self._joined(self._plain(chain([line], lines)))
                if disorder := _disorder(words):
                    raise self.source.error(
                        f"{disorder}; put the columns in order, or start this line with # to take "
                        "them as they stand",
                        line.number,
                    )
                if disorder := _disorder(_SPACED_NAME.findall(line.text)):
                    self._doubts.append(f"{disorder}, and the columns are taken as they stand")
                self.headings.append(line.number)
        return iter(())

    def notes(self) -> list[str]:
        """Say which lines were skipped, so that no row is dropped silently."""
        skipped = [f"line {line} is read as a heading" for line in self.headings]
        if len(skipped) > 1:
            skipped = [f"lines {self.headings[0]} to {self.headings[-1]} are read as headings"]
        return skipped + self._doubts[-1:]

    def _plain(self, lines: Iterator[Line]) -> Iterator[Row]:
        for number, text, ends in lines:
            yield self._split(number, text, ends)

    def _listed(self, lines: Iterator[Line]) -> Iterator[Row]:
        """A row ends at a semicolon, a closing bracket, or a line's end outside a nested list."""
        depth = number = 0
        for number, text, ends in lines:
            continued = depth <= 1 and text.endswith("...")
            for part in re.split(r"([\[\]{};])", text.removesuffix("...") if continued else text):
                if part in ("[", "{", "]", "}", ";") and (depth or part not in "]}"):
                    depth += (part in "[{") - (part in "]}")
                    yield Row(number, [])
                elif depth:
                    yield Row(number, part.replace(",", " ").split(), ends=False)
                    if re.search(r",\s*,", part):
                        raise self.source.error("a value is missing between two commas", number)
                elif not _AFTER_LIST.fullmatch(part):
                    cause = f"{quoted(part.strip())} stands outside the brackets; keep one array"
                    raise self.source.error(cause, number)
            if ends and depth <= 1 and not continued:
                yield Row(number, [])
        if depth:
            raise self.source.error("the file ends inside brackets; copy it again whole", number)

    def _split(self, number: int, text: str, ends: bool) -> Row:
        text = text.strip(";| \t")
        if ";" in text or "|" in text:
            separator = ";" if ";" in text else "|"
        elif "," in text and not ((" " in text or "\t" in text) and _SPACED.search(text)):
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

    @staticmethod
    def _joined(pieces: Iterator[Row]) -> Iterator[Row]:
        """Join the pieces of each row as far as memory allows, and drop blank rows."""
        held: Row | None = None
        for piece in pieces:
            if held is None:
                if not piece.cells:
                    continue
                held = piece
            elif piece.cells and len(held.cells) >= _ROW_PIECE:
                yield held
                held = piece
            else:
                held.cells.extend(piece.cells)
            if piece.ends:
                yield held if held.ends else held._replace(ends=True)
                held = None
        if held is not None:
            yield held._replace(ends=True)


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


def _is_heading(words: Sequence[str]) -> bool:
    others = [word for word in words if not _VALUE_LIKE.fullmatch(word)]
    if len(others) == len(words):
        return True
    return 2 * len(others) >= len(words) and any(map(str.isalpha, "".join(others)))
