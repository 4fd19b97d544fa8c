"""LLRs from text. The whole file is checked and converted before a frame is decoded."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice, pairwise

import numpy as np

from .grid import Grid, file_grid
from .rows import Row, Table, counts_up, quoted
from .source import NOT_REAL, Source

_BUFFERED_VALUES = 1 << 16
_BITS = re.compile("[01]+")
_TRUTHS = {"true": "1", "false": "0"}
_CUT_NUMBER = re.compile(r"[-+]|[-+]?\d[\d.,]*[eE][-+]?")
_ONE_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")


def read_llr_text(
    source: Source, n: int, *, flat: bool, drop_partial: bool, bits: bool
) -> tuple[Grid, list[str], int]:
    """Return the values, notes on what was skipped, and the line of the first row.

    With `flat`, the rows may differ in length and the values come as one column. With `bits`, a
    cell such as 0110 is a value for each digit.
    """
    table = Table(source)
    parser = _Parser(source)
    scratch, values, notes = source.scratch(), array("d"), []
    first_line = width = height = length = total = 0
    rows = _without_labels(table, n, flat)
    for row, following in pairwise(chain(map(_split_bits, rows) if bits else rows, [None])):
        assert row is not None
        if following is None and _CUT_NUMBER.fullmatch(row.cells[-1]):
            if not drop_partial:
                cause = f"the file ends with {quoted(row.cells[-1])}, not a real number"
                raise source.error(f"{cause}; mend it, or add --drop-partial", row.line)
            notes.append(f"line {row.line} ends within a value, which is dropped")
            row = row._replace(cells=row.cells[:-1])
        if row.split_at_commas and len(row.cells) == 2 and width <= 1 and n != 2 and not bits:
            row = _as_one_value(source, row, flat)
        values.extend(parser.numbers(row, length))
        if len(values) >= _BUFFERED_VALUES:
            scratch.write(values)
            del values[:]
        length += len(row.cells)
        if not row.ends:
            continue
        if not height:
            first_line, width = row.line, length
        if following is None and length < width and not flat and (width == n or not length):
            cause = f"the last row has {length} of a frame's {n} values"
            if not drop_partial:
                raise source.error(f"{cause}; mend it, or add --drop-partial", row.line)
            notes.append(f"{cause}, and is dropped")
            break
        if length != width and not flat:
            both = [(row.line, length), (first_line, width)]
            (line, count), (other, usual) = both[::-1] if length == n else both
            raise source.error(
                f"the row has {count} values, but line {other} has {usual}; a frame needs "
                f"{n}, so mend the row, or add --flat if line ends mean nothing",
                line,
            )
        height, total, length = height + 1, total + length, 0
    if not total:
        raise source.error(
            "the file holds no numbers; give text, .npy or .mat, or add --raw for bare samples"
        )
    scratch.write(values)
    shape = (total, 1) if flat else (height, width)
    return file_grid(scratch, 0, shape, np.dtype(np.float64)), table.notes() + notes, first_line


def _split_bits(row: Row) -> Row:
    cells = [_TRUTHS.get(cell.lower(), cell) for cell in row.cells]
    return row._replace(cells=[bit for c in cells for bit in (c if _BITS.fullmatch(c) else [c])])


def _as_one_value(source: Source, row: Row, flat: bool) -> Row:
    """Two values are no frame, so a lone 1,5 is one value of a column with decimal commas."""
    joined = ",".join(row.cells)
    if not _ONE_DECIMAL_COMMA.fullmatch(joined):
        return row
    if flat:
        cause = f"{quoted(joined)} may be one value or two; drop --flat for decimal commas"
        raise source.error(f"{cause}, or separate values with blanks", row.line)
    return row._replace(cells=[joined])


def _without_labels(table: Table, n: int, flat: bool) -> Iterator[Row]:
    """Drop the numbered columns and rows that a data frame is saved with."""
    rows = iter(table)
    start = list(islice(rows, 2))
    if len(start) == 2 and counts_up(start[0].cells):
        labels, data = start
        is_whole = all(cell.lstrip("+-").isdecimal() for cell in data.cells)
        if len(data.cells) != len(labels.cells) + 1 and (is_whole or labels.cells[0] == "1"):
            raise table.source.error(
                "this row may be column numbers or LLRs; start it with # to skip it, or write its "
                f"first value as {labels.cells[0]}.0 to keep it",
                labels.line,
            )
        table.headings.append(start.pop(0).line)
    rows = chain(start, rows)
    numbered = start and len(start[0].cells) == n + 1 and start[0].cells[0] in ("0", "1")
    if flat or not (numbered and table.headings):
        yield from rows
        return
    for label, row in enumerate(rows, int(start[0].cells[0])):
        if row.cells[0] != str(label):
            cause = f"the first of {n + 1} columns should number this row {label}"
            raise table.source.error(f"{cause}; keep only the {n} columns of LLRs", row.line)
        yield row._replace(cells=row.cells[1:])


class _Parser:
    """Turns cells into numbers, and holds a file to one decimal mark."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._marks: dict[str, int] = {}

    def numbers(self, row: Row, before: int) -> list[float]:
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
            raise self._source.error(
                f"value {before + index + 1} is {quoted(row.cells[index])}, not a real number; "
                "write 0 for an unknown bit, and start a remark with #",
                row.line,
            )
        if len(self._marks) == 2:
            raise self._source.error(
                f"line {self._marks['.']} has a decimal point and line {self._marks[',']} a comma "
                "within a value; use one decimal mark and no thousands separator",
                row.line,
            )
        return values

    def _real_part(self, cell: str, line: int) -> str:
        """Take a number as NumPy or MATLAB writes a complex one, such as (1.5+0j) or 1.5+0i."""
        try:
            value = complex(re.sub(r"(?<=\d)i(?=\)?$)", "j", cell))
        except ValueError:
            return cell
        if value.imag:
            raise self._source.error(f"{quoted(cell)} {NOT_REAL}", line)
        return str(value.real) if re.search(r"\d[ij]", cell) and "_" not in cell else cell


def _is_number(cell: str) -> bool:
    try:
        return "_" not in cell and not math.isnan(float(cell))
    except ValueError:
        return False
