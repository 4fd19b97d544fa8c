"""The lines of a text file, decoded and without comments, in pieces of bounded length."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from .source import Source

_PIECE = 1 << 18  # characters; a flat stream may be one line of any length
# A spreadsheet's #N/A and the like are damaged values, not comments.
_COMMENT = re.compile(r'(?:^"?|(?<=[\s;\[\]]))(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)')
_FENCE = "```"  # around a table copied from Markdown
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{INFINITY}": "inf", "\ufeff": None, "\u200b": None}
)


class Line(NamedTuple):
    """A line, or a piece of a long one that is cut between two values."""

    number: int
    text: str
    ends: bool


def read_lines(source: Source, comments: bool = False) -> Iterator[Line]:
    """Yield every line from the start, blank ones too, whatever its encoding and line ends."""
    source.stream.seek(0)
    text = io.TextIOWrapper(source.stream, source.encoding, errors="replace")
    source.resources.enter_context(text)
    number, carried, in_comment = 1, "", False
    while (read := text.readline(_PIECE)) or carried:
        ends = read.endswith("\n") or len(read) < _PIECE
        piece, carried = "" if in_comment else carried + read, ""
        if not piece.isascii():
            piece = piece.translate(_TYPOGRAPHY)
        may_comment = not comments and ("#" in piece or "%" in piece or "//" in piece)
        if may_comment and (found := _COMMENT.search(piece)):
            piece, in_comment = piece[: found.start()], True
        if piece.startswith(_FENCE):
            piece = ""
        if not ends and not in_comment:
            piece, carried = _cut(source, number, piece)
        yield Line(number, piece.rstrip("\x1a").strip(), ends)  # DOS ends a file with Ctrl-Z
        if ends:
            number, in_comment = number + 1, False


def _cut(source: Source, number: int, piece: str) -> tuple[str, str]:
    for separator in ";\t ,":  # a comma last, as it may be a decimal mark
        if cut := piece.rfind(separator, len(piece) // 2) + 1:
            return piece[:cut], piece[cut:]
    raise source.error("the line is too long to be one value; separate the values", number)
