"""A sheet of an .xlsx workbook as text, so that it is read by the rules for CSV."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from .._core.limits import MAX_LOADED_VALUES
from .source import Source
from .variable import choose, library_errors

_MAX_UNPACKED = 1 << 28  # bytes of XML, which is about seven million cells
_MAX_HELD = 1 << 22  # bytes of XML that the library holds at once: a row, or any other part
_MAX_ROWS = 1 << 20  # Excel's own limit
_BLOCK = 1 << 16
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def sheet_as_text(source: Source, names: Sequence[str]) -> Source:
    """Convert the sheet that `choose` picks. Its row numbers become line numbers."""
    from openpyxl.reader.excel import load_workbook

    text = source.scratch()
    with library_errors(source):
        _check_parts(source)
        book = load_workbook(source.stream, read_only=True, data_only=True, keep_links=False)
        source.resources.callback(book.close)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        sizes = {title: 2 for title, sheet in sheets.items() if _holds_number(source, sheet)}
        for row in _rows(source, sheets[choose(source, sizes, names)]):
            text.write(f"{';'.join(map(_cell, row))}\n".encode())
    size = text.tell()
    text.seek(0)
    return replace(source, member=None, stream=text, size=size, head=b"")


def _check_parts(source: Source) -> None:
    """Bound the time and memory that a small file can ask for, before the library sees it."""
    too_large = source.error("the workbook is above the limit on size; export the sheet as CSV")
    with zipfile.ZipFile(source.stream) as archive:
        parts = [part for part in archive.infolist() if "/media/" not in part.filename]
        if sum(part.file_size for part in parts) > _MAX_UNPACKED:
            raise too_large
        for part in parts:
            if "worksheets/" not in part.filename:
                # Only the index of formulas is large in an ordinary workbook, and it is not read.
                if part.file_size > _MAX_HELD and not part.filename.endswith("calcChain.xml"):
                    raise too_large
                continue
            with archive.open(part) as stream:
                held = 0
                while block := stream.read(_BLOCK):
                    held = 0 if _ROW_END.search(block) else held + len(block)
                    if held > _MAX_HELD:
                        raise too_large
                    if _UNCALCULATED.search(block) and b't="str"' not in block:
                        cause = "a formula has no stored value"
                        raise source.error(f"{cause}; open the workbook and save it again")


def _rows(source: Source, sheet: Any) -> Iterator[Sequence[object]]:
    sheet.reset_dimensions()  # some programs write wrong ones, which would cut the sheet short
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if number > _MAX_ROWS or cells > MAX_LOADED_VALUES:
            raise source.error("the sheet is above the limit on size; export it as CSV")
        yield row


def _holds_number(source: Source, sheet: Any) -> bool:
    cells = (_cell(value) for row in _rows(source, sheet) for value in row)
    return any(re.fullmatch(r"[-+]?[\d.,]+(?:e[-+]?\d+)?|true|false", cell, re.I) for cell in cells)


def _cell(value: object) -> str:
    return "" if value is None else re.sub(r'[\s;"]+', " ", str(value)).strip()
