"""The rows of a table of LLRs, apart from the columns that are kept and the remarks beside them."""

import re
from collections.abc import Sequence

from .digits import Digits, looks_hexadecimal
from .lengths import Lengths
from .lines import Line
from .rows import SPACED, Row, Table, counts_up, is_heading
from .source import Source

_CELLS = {
    mark: re.compile(rf' *(?:"((?:[^"]|"")*)" *|([^{mark}]*))(?:[{mark}]|$)') for mark in ";|\t,"
} | {" ": re.compile(r'\s*(?:"((?:[^"]|"")*)"|(\S+))(?:\s+|$)')}
_ENDS_IN_VALUE = re.compile(r"\s(?:[-+]?\d+\.\d+(?:e[-+]?\d+)?|-\d+|\[[-+\d.e]+)$", re.I)
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_REMARKED = re.compile(
    rf'[,;|]*"?({_NUMBER}|(?i:[-+]?inf|nan))"? *[,;|\t]+ *"?((?:[^\W\d]|[?!*<>(])[^,;|\t]*)(.*)'
)


class LlrTable(Table):
    """`names` are the headings of the kept columns. `remarked` is the first line with a remark."""

    def __init__(self, source: Source, lengths: Lengths, keep: int, digits: Digits | None) -> None:
        super().__init__(source)
        self.names: Sequence[str] = ()
        self.remarked = 0
        self.last_heading = ""
        self.may_remark = not keep and digits is None and lengths.only not in (None, 2)
        self._keep, self._digits, self._is_ragged = keep, digits, lengths.only is None
        self._is_within_line = False
        self._first: dict[str, tuple[object, int]] = {}

    @property
    def has_corner(self) -> bool:
        """Whether the first column has no heading."""
        return self.last_heading.lstrip('"').startswith((",", ";", "\t"))

    def _list_start(self, text: str) -> int | None:
        return None if self._keep else super()._list_start(text)  # [12:00:01] is no list

    def _skips(self, line: Line) -> bool:
        if not self._keep and counts_up(re.findall(r"[^,;\s\"]+", line.text)):
            self.last_heading = line.text  # or the first row: the second will tell
            return False
        kept, text, _ = self._parted(line.text) if self._keep else ([], line.text, "")
        if self.names and re.match(r"\W?\d", kept[0]):  # a stamp, so the frame is damaged
            return False
        if self._digits and text and (self._digits.is_frame(text) or looks_hexadecimal(text)):
            return False
        if (self.may_remark and _beside_remark(text)) or not super()._skips(
            line._replace(text=text)
        ):
            return False
        self.names, self.last_heading = kept if text else (), line.text
        self.blanks = 0
        return True

    def _split(self, number: int, text: str, ends: bool) -> Row:
        is_start, self._is_within_line = not self._is_within_line, not ends
        if self.may_remark and (value := _beside_remark(text)):
            self.remarked = self.remarked or number
            return Row(number, [value], ends)
        if not (is_start and (self._keep or self._is_ragged) and text.strip(",;| \t")):
            return super()._split(number, text, ends)
        kept: Sequence[str] = ()
        if self._keep:
            kept, text, separator = self._parted(text)
            if text:
                self._require_alike("separator", separator, number)
            if text[:1] + text[-1:] == "[]":
                text = text[1:-1]
        # Among several lengths, nothing else would show that a row's first value is lost.
        if self._is_ragged and text and text != self.last_heading:
            self._require_alike("margin", text[: len(text) - len(text.lstrip(",;|\t"))], number)
        return super()._split(number, text, ends)._replace(kept=kept)

    def _require_alike(self, what: str, value: object, line: int) -> None:
        usual, first = self._first.setdefault(what, (value, line))
        if value != usual:
            raise self.source.error(
                f"the row's values start otherwise than on line {first}; use one separator "
                "throughout, and write 0 for an unknown bit",
                line,
            )

    def _parted(self, text: str) -> tuple[list[str], str, str]:
        """Return the kept cells, the rest of the line, and the separator that parts them."""
        text = text[1:] if text[:1] + text[-1:] == "||" else text.rstrip(";")
        unquoted = re.sub('"[^"]*"', "", text)
        for mark in ";|\t,":
            if mark not in unquoted:
                continue
            kept, rest = _first_cells(text, mark, self._keep)
            is_spaced = mark == "," and "," in rest and SPACED.search(rest) and not is_heading(rest)
            is_stamp = mark == "," and re.search(r":\d\d$", kept[-1]) and re.match(r"\d{3} ", rest)
            if (rest or text.endswith(mark)) and not (
                is_spaced or is_stamp or _ENDS_IN_VALUE.search(kept[-1])
            ):
                return kept, rest, mark
        return *_first_cells(text, " ", self._keep), " "


def _first_cells(text: str, mark: str, count: int) -> tuple[list[str], str]:
    cells: list[str] = []
    start = 0
    while len(cells) < count and (found := _CELLS[mark].match(text, start)):
        cells.append(found[2].strip() if found[1] is None else found[1].replace('""', '"'))
        start = found.end()
    return cells + [""] * (count - len(cells)), text[start:].strip(" ")


def _beside_remark(text: str) -> str | None:
    """Return the value of a line that holds one, and then only words."""
    if found := _REMARKED.fullmatch(text):
        later = [cell.strip(' "') for cell in re.split("[,;|\t]", found[3])]
        is_value = re.fullmatch(r'(?:inf|infinity|nan)"? *', found[2], re.I)
        if not is_value and not any(re.fullmatch(_NUMBER, cell) for cell in later):
            return found[1]
    return None
