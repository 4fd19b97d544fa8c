"""A binary matrix from text: dense in any spelling, or an alist."""

from collections.abc import Sequence

import numpy as np

from .._core.limits import MAX_N
from .._core.types import Bits
from .alist import parse_alist
from .rows import Row, Table, counts_up, quoted
from .source import Source

_WORDS = {"true": "1", "false": "0"}
# Room for the largest matrix, with an alist's two sets of lists, or with numbered rows and columns.
_MOST_LINES, _MOST_CELLS = 4 * MAX_N, 2 * MAX_N**2


def read_text_matrix(source: Source) -> tuple[Bits, list[str]]:
    """Return the matrix as it is stored, and notes on what was skipped."""
    table = Table(source)
    rows = _bounded_rows(table)
    if size := _size(rows):
        shape = len(rows) - 1, len("".join(_bits(cell) or "?" for cell in rows[-1].cells))
        body_is_dense = all(_bits(cell) for row in rows[1:] for cell in row.cells)
        if not body_is_dense or len(rows) == 1 or (shape[1] == 1 and size[1] == 1):
            return parse_alist(source, rows), table.notes()
        matrix = _dense(source, rows[1:])
        if sorted(size) != sorted(matrix.shape):
            cause = f"the size is {size[0]} x {size[1]}, but {shape[0]} rows of {shape[1]} follow"
            raise source.error(f"{cause}; copy the file again whole", rows[0].line)
        return matrix, table.notes()
    if len(rows) > 1 and counts_up(rows[0].cells):
        table.headings.append(rows.pop(0).line)
    if table.headings and counts_up([row.cells[0] for row in rows]):
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    return _dense(source, rows), table.notes()


def check_shape(source: Source, shape: Sequence[int], line: int | None = None) -> None:
    """Refuse a matrix that is too large whichever way round it is."""
    if max(shape) > MAX_N:
        raise source.error(
            f"a {shape[0]:,} x {shape[1]:,} matrix is above the limit of {MAX_N:,} positions and "
            "as many rows; use a shorter code",
            line,
        )


def _bounded_rows(table: Table) -> list[Row]:
    """Read the rows, and stop at the first sign that there are too many."""
    rows: list[Row] = []
    cells = 0
    for row in table:
        rows.append(row)
        cells += len(row.cells)
        if len(rows) <= 2 and (size := _size(rows)) and not all(map(_bits, rows[0].cells)):
            check_shape(table.source, size, rows[0].line)
        if not row.ends or len(rows) > _MOST_LINES or cells > _MOST_CELLS:
            raise table.source.error(
                f"the matrix is above the limit of {MAX_N:,} positions and as many rows; "
                "check that this is the code's file",
                row.line,
            )
    if not rows:
        raise table.source.error("the file holds no matrix; give an alist or rows of 0 and 1")
    return rows


def _size(rows: Sequence[Row]) -> tuple[int, int] | None:
    """Return the two numbers of the first row, if they are a size rather than bits."""
    cells = rows[0].cells
    if len(cells) != 2 or not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return None
    grouping = [len(cell) for cell in cells]
    alike = all([len(cell) for cell in row.cells] == grouping for row in rows)
    if all(map(_bits, cells)) and (alike or grouping == [1, 1] or min(grouping) > 3):
        return None
    size = int(cells[0]), int(cells[1])
    return size if min(size) > 0 else None


def _dense(source: Source, rows: Sequence[Row]) -> Bits:
    lines: list[str] = []
    for row in rows:
        groups = [_bits(cell) for cell in row.cells]
        if "" in groups:
            column = groups.index("")
            cause = f"column {column + 1} holds {quoted(row.cells[column])}, not 0 or 1"
            raise source.error(f"{cause}; give a binary matrix or an alist", row.line)
        lines.append("".join(groups))
        if len(lines[-1]) != len(lines[0]) or len(groups) != len(rows[0].cells):
            width, first = len(lines[-1]), len(lines[0])
            cause = f"has {width} entries, but line {rows[0].line} has {first}"
            if width == first:
                cause = f"is not spaced like line {rows[0].line}"
            raise source.error(f"the row {cause}; mend one of the two", row.line)
        check_shape(source, (len(lines), len(lines[0])), row.line)
    digits = np.frombuffer("".join(lines).encode(), np.uint8)
    return np.array(digits == ord("1"), np.uint8).reshape(len(lines), -1)


def _bits(cell: str) -> str:
    """Return the bits that a cell spells, as 1, 1.0e+00, True or 0110 do; else nothing."""
    if not cell.strip("01"):
        return cell
    try:
        return {0.0: "0", 1.0: "1"}.get(float(cell.replace(",", ".")), "")
    except ValueError:
        return _WORDS.get(cell.lower(), "")
