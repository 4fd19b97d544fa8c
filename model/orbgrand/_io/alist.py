"""MacKay's alist format, in the dialects in use.

    n m                    columns, rows
    c r                    the largest column and row degrees     may be absent
    n column degrees, then m row degrees                          may be absent
    n lists: the rows of each column's ones, counted from 1       may be padded with zeros
    m lists: the columns of each row's ones                       may be absent

Whatever is present must agree with the rest.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._core.errors import InputError
from .._core.types import Bits
from .rows import Row, quoted
from .source import Source

_REMEDY = "mend the line or export the matrix again"


class _Numbers(NamedTuple):
    line: int
    values: list[int]


def format_alist(matrix: Bits) -> str:
    """Return the full, zero-padded form, which every reader takes."""
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    degrees = [[len(ones) for ones in side] for side in sides]
    lines = [[len(side) for side in sides], [max(side) for side in degrees], *degrees]
    for side, largest in zip(sides, lines[1], strict=True):
        lines += [[*ones, *[0] * (largest - len(ones))] for ones in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def parse_alist(source: Source, rows: Sequence[Row]) -> Bits:
    """Return the m x n matrix. The caller has checked that the first row is a size in range."""
    (_, (n, m)), *body = (_numbers(source, row) for row in rows)
    if not body:
        raise source.error("the file ends after the alist's size; copy it again", rows[0].line)
    # Only a line of degrees is longer than a column's list can be.
    shows_degrees = any(len(values) > min(n, m) for _, values in body[:3])
    splits = [(body[0], body[1:])] if len(body[0].values) == 2 else []
    by_lines = [
        partial(_by_lines, source, n, m, largest, lists)
        for largest, lists in [*splits, (None, body)]
        if len(lists) in (n, n + m)
    ]
    by_degrees = partial(_by_degrees, source, n, m, *(splits[0] if splits else (None, body)))
    likeliest, *others = [by_degrees, *by_lines] if shows_degrees else [*by_lines, by_degrees]
    try:
        return likeliest()
    except InputError:
        for reading in others:
            with suppress(InputError):
                return reading()
        if shows_degrees or by_lines:
            raise
    raise source.error(
        f"the alist's size calls for {n} or {n + m} lists, but {len(body)} lines follow it; "
        "copy it again whole",
        body[-1].line,
    )


def _numbers(source: Source, row: Row) -> _Numbers:
    for cell in row.cells:
        if not (cell.isdecimal() and len(cell) < 10):
            raise source.error(f"an alist holds counts, not {quoted(cell)}; {_REMEDY}", row.line)
    return _Numbers(row.line, [int(cell) for cell in row.cells])


def _by_degrees(
    source: Source, n: int, m: int, largest: _Numbers | None, body: Sequence[_Numbers]
) -> Bits:
    """Let the degrees cut the lists, so that wrapped lines and empty lists do no harm."""
    stream = ((line, value) for line, values in body for value in values)
    degrees = list(islice(stream, n + m))
    entries = [(line, value) for line, value in stream if value]
    last = (body[-1] if body else largest or _Numbers(1, [])).line
    if len(degrees) < n + m:
        raise source.error("the file ends within the alist's degrees; copy it again whole", last)
    ones = sum(degree for _, degree in degrees[:n])
    if ones != sum(degree for _, degree in degrees[n:]):
        raise source.error(f"the column and row degrees differ in sum; {_REMEDY}", degrees[0][0])
    if len(entries) not in (ones, 2 * ones):
        raise source.error(
            f"the degrees call for {ones} or {2 * ones} entries counted from 1, but the lists "
            f"hold {len(entries)}; {_REMEDY}",
            _first_misfit(entries, [degree for _, degree in degrees if degree]) or last,
        )
    lists, at = [], 0
    for line, degree in degrees[: n if len(entries) == ones else n + m]:
        taken, at = entries[at : at + degree], at + degree
        lists.append(_Numbers(taken[0][0] if taken else line, [value for _, value in taken]))
    matrix = _from_lists(source, n, m, lists)
    for row, (line, degree) in enumerate(degrees[n:]):
        if matrix[row].sum() != degree:
            cause = f"row {row + 1} has degree {degree}, but {matrix[row].sum()} columns list it"
            raise source.error(f"{cause}; {_REMEDY}", line)
    if largest and np.greater(_largest_degrees(matrix), largest.values).any():
        raise source.error(f"a degree is above these largest degrees; {_REMEDY}", largest.line)
    return matrix


def _first_misfit(entries: Sequence[tuple[int, int]], degrees: Sequence[int]) -> int | None:
    """Return the first line whose list is not as long as its degree."""
    lines, lengths = np.unique([line for line, _ in entries], return_counts=True)
    pairs = zip(lines, lengths, degrees, strict=False)
    return next((int(line) for line, length, degree in pairs if length != degree), None)


def _by_lines(
    source: Source, n: int, m: int, largest: _Numbers | None, lists: Sequence[_Numbers]
) -> Bits:
    matrix = _from_lists(source, n, m, lists)
    if largest and largest.values != _largest_degrees(matrix):
        raise source.error(f"these are not the lists' largest degrees; {_REMEDY}", largest.line)
    if not largest and len(lists) == n and len(lists[0].values) == 2:
        short_by = np.subtract(lists[0].values, _largest_degrees(matrix[:, 1:]))
        if short_by[0] == 0 and short_by[1] in (0, 1):
            raise source.error(
                "this is either the first column, or the largest degrees of a file that lost a "
                "line; add the row lists or the degrees",
                lists[0].line,
            )
    return matrix


def _from_lists(source: Source, n: int, m: int, lists: Sequence[_Numbers]) -> Bits:
    matrix = np.column_stack([_ones(source, listed, m) for listed in lists[:n]])
    for row, listed in enumerate(lists[n:]):
        if not np.array_equal(_ones(source, listed, n), matrix[row]):
            cause = f"the list of row {row + 1} disagrees with the column lists"
            raise source.error(f"{cause}; {_REMEDY}", listed.line)
    return matrix


def _ones(source: Source, listed: _Numbers, length: int) -> Bits:
    places = [value for value in listed.values if value]
    if listed.values[: len(places)] != places:
        raise source.error(
            f"0 stands before an entry, but they count from 1; {_REMEDY}", listed.line
        )
    if max(places, default=0) > length:
        raise source.error(f"entry {max(places)} is above {length}; {_REMEDY}", listed.line)
    if len(set(places)) < len(places):
        raise source.error(f"an entry is listed twice; {_REMEDY}", listed.line)
    bits = np.zeros(length + 1, np.uint8)
    bits[places] = 1
    return bits[1:]


def _largest_degrees(matrix: Bits) -> list[int]:
    return [int(matrix.sum(axis=axis).max(initial=0)) for axis in (0, 1)]
