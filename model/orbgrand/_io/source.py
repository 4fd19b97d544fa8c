"""Opening a user's file, and telling its kind from its first bytes."""

import codecs
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import IO, Literal

from .._core.errors import InputError

Kind = Literal["npy", "npz", "mat", "hdf5", "octave", "xlsx", "text", "binary"]

NOT_REAL = "has an imaginary part; demodulate first, to one real value for each bit"
HEAD_BYTES = 4096

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark starts it
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_OCTAVE = re.compile(r"(?:^|[\r\n])[#%] name: \w+\s+[#%] type: ")


@dataclass(frozen=True)
class Source:
    """An open file, which can seek unless it is live. `member` is the NAME of FILE:NAME."""

    name: str
    member: str | None
    stream: IO[bytes]
    size: int
    head: bytes
    resources: ExitStack  # closed with the file

    @property
    def kind(self) -> Kind:
        """What the first bytes say the file is."""
        if self.head.startswith(b"\x93NUMPY"):
            return "npy"
        if self.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            is_workbook = re.search(
                rb"\[Content_Types\]\.xml|_rels/|docProps/|xl/", self._first_entry()
            )
            return "xlsx" if is_workbook else "npz"
        if _HDF5 in (self.head[:8], self.head[512:520]):  # MATLAB v7.3 puts its own header first
            return "hdf5"
        if self.head[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or self._is_mat_v4():
            return "mat"
        text = self.head.decode(self.encoding, "replace")
        return "binary" if _CONTROL.search(text) else "octave" if _OCTAVE.search(text) else "text"

    @property
    def encoding(self) -> str:
        """The text encoding. Numbers read the same in UTF-8 and in every legacy code page."""
        for mark, encoding in _MARKS.items():
            if self.head.startswith(mark):
                return encoding
        if re.match(rb"(?:[\t-~]\x00){4}", self.head):
            return "utf-16-le"
        if re.match(rb"(?:\x00[\t-~]){4}", self.head):
            return "utf-16-be"
        return "utf-8-sig"

    def scratch(self) -> IO[bytes]:
        """Return a nameless temporary file that lives as long as this source."""
        return self.resources.enter_context(tempfile.TemporaryFile())

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return the error that names this file, and the line if there is one."""
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    def _first_entry(self) -> bytes:
        """Return the name of the first file in a zip, unless it is an array's."""
        name = self.head[30:][: int.from_bytes(self.head[26:28], "little")]
        return b"" if name.endswith(b".npy") else name

    def _is_mat_v4(self) -> bool:
        # It has no magic number: five small words, of which the last is the length of a name.
        found = re.match(
            rb"(?s)[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}(.)\x00{3}(\w+)\x00", self.head
        )
        return found is not None and found[1][0] == len(found[2]) + 1


def split_member(path: str | PathLike[str]) -> tuple[Path, str | None]:
    """Split FILE:NAME, which picks one array of a file. A file of the whole name comes first."""
    text = fspath(path)
    file, _, member = text.rpartition(":")
    try:
        if file and member and not Path(text).exists() and Path(file).is_file():
            return Path(file), member
    except OSError:
        pass  # opening it will say why
    return Path(text), None


@contextmanager
def open_source(path: str | PathLike[str]) -> Iterator[Source]:
    """Open a file, or standard input for "-". A pipe is first copied to a temporary file."""
    with ExitStack() as resources:
        name, member, stream = open_stream(path, resources)
        if path == "-" or not stream.seekable():
            pipe, stream = stream, resources.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, stream)
        size = stream.seek(0, 2)
        stream.seek(0)
        source = Source(name, member, stream, size, stream.read(HEAD_BYTES), resources)
        stream.seek(0)
        require_readable(source)
        yield source


def open_stream(
    path: str | PathLike[str], resources: ExitStack
) -> tuple[str, str | None, IO[bytes]]:
    """Return a path's name for messages, the array that it picks, and its bytes."""
    if path == "-":
        return "standard input", None, sys.stdin.buffer
    file, member = split_member(path)
    try:
        return str(file), member, resources.enter_context(file.open("rb"))
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}; check the path") from None


def require_readable(source: Source) -> None:
    """Refuse a file that no reader takes."""
    if not source.head:
        raise source.error("the file is empty; check the program that wrote it")
    if source.head.startswith((b"\x1f\x8b\x08", b"BZh91AY", b"\xfd7zXZ\x00")):
        raise source.error("the file is compressed; unpack it first")
    if source.head.startswith(b"Octave-1-"):
        raise source.error("this is Octave's -binary format; save it with -text, -hdf5 or -v7")
    if source.head.startswith(b"\xd0\xcf\x11\xe0\xa1\xb1") or b"vnd.oasis" in source.head[:80]:
        raise source.error("this is an .xls, .ods or locked workbook; save it as .xlsx or CSV")
    if source.head[257:262] == b"ustar":
        raise source.error("this is an archive; unpack it first, with tar")
    if source.member is not None and source.kind in ("npy", "text", "binary"):
        raise source.error(f"the file holds no named arrays; drop ':{source.member}'")
