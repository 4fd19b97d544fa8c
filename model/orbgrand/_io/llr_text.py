"""LLRs from text, checked and converted as it comes, for a whole file and a live stream alike."""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.errors import InputError
from .._core.types import Reals
from .digits import Digits, WrongLengthError, looks_hexadecimal
from .framing import StreamError
from .gaps import Gaps
from .lengths import Lengths
from .lines import Lines
from .llr_format import LlrFormat
from .llr_table import LlrTable
from .numbers import Numbers
from .rows import Row, counts_up, quoted
from .source import Source

_CUT_NUMBER = re.compile(r"[-+]|[-+]?\d[\d.,]*[eE][-+]?")
_ONE_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")


class Taken(NamedTuple):
    """Values in the order read, and the length and the kept cells of each row that they ended."""

    values: Reals
    lengths: list[int]
    kept: list[Sequence[str]]


class LlrText:
    """`feed` it a text's bytes, and `take` what they held.

    `total` counts the values that are accepted; any after them are of a row that has not ended, or
    is dropped. `width` is the length of the first row, and `first_line` its line.
    """

    def __init__(
        self, source: Source, lengths: Lengths, form: LlrFormat, *, is_live: bool = False
    ) -> None:
        self._source, self._lengths, self._form = source, lengths, form
        self._is_flat = form.layout == "flat"
        self._is_framed = bool(form.keep) or (lengths.only is None and form.layout != "columns")
        self._lines = Lines(source, tabs=self._is_framed)
        self._digits = Digits(source, lengths, form) if form.hard_bits is not None else None
        self._table = LlrTable(source, lengths, form.keep, self._digits)
        self._numbers = Numbers(source)
        self._gaps = Gaps(source, lengths.longest, is_live=is_live)
        self.first_line = self.width = self.height = self.total = 0
        self.is_ragged = False  # of a flat stream: a row other than the last differs in length
        self._values = array("d")
        self._row_lengths: list[int] = []
        self._kept: list[Sequence[str]] = []
        self._notes: list[str] = []
        self._length = self._last_length = 0
        self._is_column = lengths.only is not None and not form.keep and form.layout != "columns"
        self._labels: Row | None = None  # a first row that the second may show to be headings
        self._next_label: int | None = None
        self._has_begun = False
        # A fault that the last row may have, and what to say if it is the last.
        self._cut: tuple[InputError, str, int] | None = None

    @property
    def kept_names(self) -> tuple[str, ...]:
        """The headings of the kept columns, if they have any."""
        return tuple(self._table.names)

    def feed(self, data: bytes) -> None:
        """Read these bytes. None mean the end."""
        for line in self._lines.feed(data):
            for row in self._table.feed(line):
                self._add(row)
        if not data:
            for row in self._table.end():
                self._add(row)
            self._end()

    def catch_up(self) -> None:
        """Read what there is of a flat stream's unfinished line."""
        for line in self._lines.unfinished():
            for row in self._table.feed(line):
                self._add(row)
        for row in self._table.unfinished():
            self._add(row)

    def take(self) -> Taken:
        """Return what was read since the last call."""
        taken = Taken(np.frombuffer(self._values), self._row_lengths, self._kept)
        self._values, self._row_lengths, self._kept = array("d"), [], []
        return taken

    def notes(self) -> list[str]:
        """Say what was skipped or assumed so far, or refuse values that are still in doubt."""
        notes = self._table.notes() + self._numbers.check_marks() + self._notes
        if self._table.remarked:
            notes.append(
                f"the words beside the values, from line {self._table.remarked}, are skipped"
            )
        return notes + (self._digits.notes if self._digits else [])

    def _add(self, row: Row) -> None:
        """Drop the numbered columns and rows that a data frame is saved with."""
        if self._labels is not None:
            labels, self._labels = self._labels, None
            is_whole = all(cell.lstrip("+-").isdecimal() for cell in row.cells)
            if len(row.cells) != len(labels.cells) + 1 and (is_whole or labels.cells[0] == "1"):
                raise self._source.error(
                    "this row may be column numbers or LLRs; start it with # to skip it, or write "
                    f"its first value as {labels.cells[0]}.0 to keep it",
                    labels.line,
                )
            self._table.headings.append(labels.line)
            self._table.names = labels.kept
        elif not self._has_begun and counts_up(row.cells):
            self._labels = row
            return
        if not self._has_begun:
            self._has_begun, self._next_label = True, self._first_label(row)
        if self._next_label is not None and not self._length:
            if row.cells[0] != str(self._next_label):
                count = self._lengths.only and self._lengths.only + 1
                raise self._source.error(
                    f"the first of {count or 'the'} columns should number this row "
                    f"{self._next_label}; keep only the columns of LLRs, or add --keep 1",
                    row.line,
                )
            row, self._next_label = row._replace(cells=row.cells[1:]), self._next_label + 1
        self._convert(row)

    def _first_label(self, row: Row) -> int | None:
        if self._is_flat or self._form.keep or not self._table.headings:
            return None
        if self._lengths.only is None:  # a data frame leaves its row numbers without a heading
            is_numbered = self._table.has_corner
        else:
            is_numbered = len(row.cells) == self._lengths.only + 1
        return int(row.cells[0]) if is_numbered and row.cells[0] in ("0", "1") else None

    def _convert(self, row: Row) -> None:
        if self._cut is not None:
            raise self._cut[0]
        if self._digits is not None:
            try:
                row = self._digits.bits(row)
            except WrongLengthError as error:
                if not error.is_short:
                    raise
                self._cut = error, "the last row is shorter than a frame", row.line
                return
        elif row.split_at_commas and len(row.cells) == 2 and self.width <= 1:
            row = self._as_one_value(row)
        try:
            self._values.extend(self._numbers.parse(row, self._length))
        except InputError as error:
            if not (row.ends and _CUT_NUMBER.fullmatch(row.cells[-1])):
                raise
            self._values.extend(self._numbers.parse(row._replace(cells=row.cells[:-1]), 0))
            if self._is_flat or not self.height:
                self._count(row._replace(cells=row.cells[:-1]))
            self._cut = error, f"the file ends within a value, {quoted(row.cells[-1])}", row.line
            return
        self._count(row)

    def _count(self, row: Row) -> None:
        self._length += len(row.cells)
        self.total += len(row.cells) * self._is_flat
        if not row.ends:
            return
        length, self._length = self._length, 0
        if not self.height:
            self.first_line, self.width = row.line, length
            self._table.may_remark &= length == 1
        if not self._is_flat and not self._fits(length, row.line):
            return
        if self._is_column and length == self.width == 1:
            self._gaps.see(self.height, self._table.blanks, row.line)
            self._table.blanks = 0
        self.is_ragged |= self._last_length not in (0, self.width)
        self._last_length = length
        self.height += 1
        self.total += length * (not self._is_flat)
        if self._is_framed:
            self._row_lengths.append(length)
            self._kept.append(row.kept)

    def _fits(self, length: int, line: int) -> bool:
        """Refuse a row of the wrong length. If it may be the last, cut short, do so at the next."""
        lengths = self._lengths
        if length in lengths if self._is_framed else length == self.width:
            return True
        if self._is_framed:
            if not (self.height or self._form.keep) and (length == 1 or length > lengths.longest):
                cause = f"the row has {length:,} values, but a frame needs {lengths}"
                raise StreamError(*self._source.error(f"{cause}; give a frame a row", line).args)
            after = f" after the {self._form.keep} kept" * bool(self._form.keep)
            cause = f"the row has {length:,} values{after}, but a frame needs {lengths}"
            remedy = "mend the row" if self.height else "check the code's length and --keep"
            error = self._source.error(f"{cause}; {remedy}", line)
        elif self._form.layout == "columns":
            cause = f"the row has {length} values, but line {self.first_line} has {self.width}"
            error = self._source.error(f"{cause}; mend it, or drop --by-column", line)
        else:
            both = [(line, length), (self.first_line, self.width)]
            (odd, count), (other, usual) = both[::-1] if length in lengths else both
            error = self._source.error(
                f"the row has {count} values, but line {other} has {usual}; a frame needs "
                f"{lengths}, so mend the row, or for frames of several lengths give crc:any or a "
                "--code for each",
                odd,
            )
        if not (self.height and self.width in lengths and length < lengths.longest):
            raise error
        self._cut = error, f"the last row has {length} of a frame's {lengths} values", line
        return False

    def _as_one_value(self, row: Row) -> Row:
        """Two values are no frame, so a lone 1,5 is one value of a column with decimal commas."""
        joined = ",".join(row.cells)
        is_line = row.ends and not (self._length or row.kept)
        if 2 in self._lengths or not (is_line and _ONE_DECIMAL_COMMA.fullmatch(joined)):
            return row
        if self._is_flat:
            cause = f"{quoted(joined)} may be one value or two; drop --flat for decimal commas"
            raise self._source.error(f"{cause}, or separate values with blanks", row.line)
        return row._replace(cells=[joined])

    def _end(self) -> None:
        if self._labels is not None:
            self._convert(self._labels)
        if self._cut is not None:
            _, cause, line = self._cut
            if not self._form.drop_partial:
                raise self._source.error(f"{cause}; mend it, or add --drop-partial", line)
            self._notes.append(f"{cause}, and is dropped")
        if not self.total:
            raise self._nothing()
        if self._is_column and self.width == 1:
            self._notes += self._gaps.check(
                self.total, self._form.drop_partial, self._table.headings
            )

    def _nothing(self) -> InputError:
        text = self._table.last_heading
        if looks_hexadecimal(text):
            cause = "the file holds no numbers; for frames in hexadecimal add --hard-bits P"
        elif re.search(r"(?<![^\s,;|\"])[-+]?\d", text):
            return self._source.error(
                "every line has words beside its numbers; start each remark with #, or add "
                "--keep N if N other columns stand before each frame",
                self._table.headings[-1],
            )
        else:
            cause = (
                "the file holds no numbers; give text, .npy or .mat, or add --raw for bare samples"
            )
        return self._source.error(cause)
