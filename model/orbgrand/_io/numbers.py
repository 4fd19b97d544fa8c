"""Numbers from cells of text, with one decimal mark for the whole file."""

import math
import re

from .rows import Row, quoted
from .source import NOT_REAL, Source

_MARK_NAMES = {".": "point", ",": "comma"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_BELOW_A_THOUSAND = {
    ",": re.compile(r"(?<!\S)[-+]?[1-9]\d{0,2}(?!\S)"),
    ".": re.compile(r"(?<!\S)[-+]?[1-9]\d\d(?!\S)"),  # since people do type 1.125 beside 2
}
_HEXADECIMAL = re.compile(r"\*[0-9a-f]+|0x[0-9a-f]+|(?=.*[a-f])(?:[0-9a-f]{2})+", re.I)


class Numbers:
    """Turns cells into numbers. 2,582 is a fraction only if the file shows that it is."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._marks: dict[str, int] = {}  # the first line of each
        self._is_decimal = False  # some mark stands where none between thousands could
        self._grouped = ""
        self._plain: dict[str, str] = {}

    def parse(self, row: Row, before: int) -> list[float]:
        """Return the values of a row, or of a piece with `before` values ahead of it."""
        cells, text = row.cells, " ".join(row.cells)
        for mark in ".,":
            if mark in text:
                self._marks.setdefault(mark, row.line)
        if "," in text:
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            values = list(map(float, cells))
        except ValueError:
            cells = [self._real_part(cell, row.line) for cell in cells]
            values = [float(cell) if _is_number(cell) else math.nan for cell in cells]
        if "_" in text or any(map(math.isnan, values)):
            index = next(index for index, cell in enumerate(cells) if not _is_number(cell))
            cause = f"value {before + index + 1} is {quoted(row.cells[index])}, not a real number"
            raise self._source.error(f"{cause}; {_remedy(row.cells[index])}", row.line)
        if len(self._marks) == 2:
            raise self._source.error(
                f"line {self._marks['.']} has a decimal point and line {self._marks[',']} a comma "
                "within a value; use one decimal mark and no thousands separator",
                row.line,
            )
        if not self._is_decimal:
            self._weigh_marks(row.cells, text)
        return values

    def check_marks(self) -> list[str]:
        """Refuse marks that may separate thousands, by the rows so far. Return any note."""
        if self._is_decimal or not self._grouped:
            return []
        mark, line = next(iter(self._marks.items()))
        if mark in self._plain:
            raise self._source.error(
                f"the {_MARK_NAMES[mark]} of {quoted(self._grouped)} may be a thousands separator, "
                f"beside {quoted(self._plain[mark])}; save the values without thousands "
                "separators, or with four decimals",
                line,
            )
        note = f"the comma of {quoted(self._grouped)} is read as a decimal mark, not as thousands"
        return [note] * (mark == ",")

    def _weigh_marks(self, cells: list[str], text: str) -> None:
        if "." in text or "," in text:
            marked = [cell for cell in cells if "." in cell or "," in cell]
            self._is_decimal = not all(map(_GROUPED.fullmatch, marked))
            self._grouped = self._grouped or marked[0]
        for mark, pattern in _BELOW_A_THOUSAND.items():
            if mark not in self._plain and (found := pattern.search(text)):
                self._plain[mark] = found[0]

    def _real_part(self, cell: str, line: int) -> str:
        """Take a number as NumPy or MATLAB writes a complex one, such as (1.5+0j) or 1.5+0i."""
        try:
            value = complex(re.sub(r"(?<=\d)i(?=\)?$)", "j", cell))
        except ValueError:
            return cell
        if value.imag:
            raise self._source.error(f"{quoted(cell)} {NOT_REAL}", line)
        return str(value.real) if re.search(r"\d[ij]", cell) and "_" not in cell else cell


def _remedy(cell: str) -> str:
    if _HEXADECIMAL.fullmatch(cell):
        return "for frames in hexadecimal add --hard-bits P"
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:[.,'\s]\d{3})+(?:[.,]\d+)?", cell):
        return "save the values without thousands separators"
    if re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d", cell):
        return "if the first N columns are no LLRs, add --keep N"
    return "write 0 for an unknown bit, and start a remark with #"


def _is_number(cell: str) -> bool:
    try:
        return "_" not in cell and not math.isnan(float(cell))
    except ValueError:
        return False
