"""The lines of a text file, decoded and without comments, in pieces of bounded length."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

from .source import Source

_BLOCK = 1 << 16  # bytes
_PIECE = 1 << 18  # characters; a flat stream may be one line of any length
# A spreadsheet's #N/A and the like are damaged values, not comments.
_COMMENT = re.compile(r'(?:^"?|(?<=[\s;\[\]]))(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)')
# Numbers up to a separator. A comma counts only where it is no decimal mark.
_WHOLE_NUMBERS = re.compile(r"[-+\d.eE;\s]*[;\s]|(?=.*\.|(?:.*?,){3})(?:\s*[-+\d.eE]+,)+")
_FENCE = "```"  # around a table copied from Markdown
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{INFINITY}": "inf", "\ufeff": None, "\u200b": None}
)


class Line(NamedTuple):
    """A line, or a piece of a long one that is cut between two values."""

    number: int
    text: str
    ends: bool


class Lines:
    """Makes lines of bytes as they come, whatever their encoding and line ends.

    A line that is only a comment is left out, unless `comments` keeps them all. `tabs` keeps the
    tabs at a line's start, which may stand for empty cells.
    """

    def __init__(self, source: Source, *, comments: bool = False, tabs: bool = False) -> None:
        self._source, self._comments, self._tabs = source, comments, tabs
        self._decoder = codecs.getincrementaldecoder(source.encoding)("replace")
        self._number, self._carried = 1, ""
        self._after_return = self._in_comment = self._is_begun = False

    def feed(self, data: bytes) -> Iterator[Line]:
        """Yield the lines that these bytes complete. No bytes mean the end of the file."""
        if text := self._decoder.decode(data, not data):
            is_second_half = self._after_return and text[0] == "\n"
            self._after_return = text[-1] == "\r"
            text = text[is_second_half:].replace("\r\n", "\n").replace("\r", "\n")
        if not text.isascii():
            text = text.translate(_TYPOGRAPHY)
        *whole, self._carried = (self._carried + text).split("\n")
        if not data and (self._carried or self._is_begun):
            whole.append(self._carried)
        for text in whole:
            piece = self._uncommented(text)
            if piece or self._is_begun or not self._in_comment:
                yield Line(self._number, piece, True)
            self._number += 1
            self._in_comment = self._is_begun = False
        if data and len(self._carried) >= _PIECE:
            yield self._piece(self._last_separator())

    def unfinished(self) -> Iterator[Line]:
        """Yield the whole numbers of a line whose end has yet to come."""
        if found := _WHOLE_NUMBERS.match(self._carried):
            yield self._piece(found.end())

    def _piece(self, size: int) -> Line:
        text, self._carried = self._carried[:size], self._carried[size:]
        self._is_begun = True
        return Line(self._number, self._uncommented(text), False)

    def _last_separator(self) -> int:
        if self._in_comment or _COMMENT.search(self._carried):
            return len(self._carried)
        for separator in ";\t ,":  # a comma last, as it may be a decimal mark
            if cut := self._carried.rfind(separator, len(self._carried) // 2) + 1:
                return cut
        cause = "the line is too long to be one value; separate the values"
        raise self._source.error(cause, self._number)

    def _uncommented(self, text: str) -> str:
        if self._in_comment:
            return ""
        may_comment = not self._comments and ("#" in text or "%" in text or "//" in text)
        if may_comment and (found := _COMMENT.search(text)):
            text, self._in_comment = text[: found.start()], True
        if text.startswith(_FENCE):
            text, self._in_comment = "", True
        text = text.rstrip("\x1a").rstrip()  # DOS ends a file with Ctrl-Z
        return text.lstrip(" " if self._tabs else None)


def blocks(source: Source) -> Iterator[bytes]:
    """Yield a file's bytes from the start, and then none, as `Lines.feed` takes them."""
    source.stream.seek(0)
    while data := source.stream.read(_BLOCK):
        yield data
    yield b""


def read_lines(source: Source, comments: bool = False) -> Iterator[Line]:
    """Yield every line of a file, blank ones too."""
    lines = Lines(source, comments=comments)
    for data in blocks(source):
        yield from lines.feed(data)
