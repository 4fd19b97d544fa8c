"""Damage in a MAT file (v5 to v7) that would crash SciPy's reader, which trusts each type code."""

import struct
import zlib
from typing import IO

_HEADER_BYTES = 128
_BLOCK = 1 << 14
_COMPRESSED = 15
_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_COMPLEX_FLAG = 0x800
# By array class, sparse or full: the dimensions, the name, any indices, and the real values.
_PARTS = {5: 5} | dict.fromkeys(range(6, 16), 3)


def check_mat(stream: IO[bytes], size: int) -> None:
    """Raise unless every numeric array is made of numeric parts, and every checksum holds."""
    stream.seek(_HEADER_BYTES - 2)
    pair = struct.Struct("<2I" if stream.read(2) == b"IM" else ">2I")
    while stream.tell() < size:
        kind, length = pair.unpack(stream.read(8))
        end = stream.tell() + length
        if end > size:
            raise ValueError("it ends within a variable")
        if kind == _COMPRESSED:
            _check_packed(stream, end)
        elif length:
            _check_parts(stream, end, pair)
        stream.seek(end)


def _check_packed(stream: IO[bytes], end: int) -> None:
    unpacker = zlib.decompressobj()
    while block := stream.read(min(_BLOCK, end - stream.tell())):
        unpacker.decompress(block)
    if not unpacker.eof:
        raise ValueError("a compressed variable is cut short")


def _check_parts(stream: IO[bytes], end: int, pair: struct.Struct) -> None:
    flags, _ = pair.unpack(stream.read(16)[8:])
    if flags & 0xFF not in _PARTS:
        return  # never loaded
    for _ in range(_PARTS[flags & 0xFF] + bool(flags & _COMPLEX_FLAG)):
        kind, length = pair.unpack(stream.read(8))
        if kind >> 16:  # a short part lies within its tag
            kind, length = kind & 0xFFFF, 0
        if kind not in _NUMERIC_TYPES or stream.tell() + length > end:
            raise ValueError("an array's parts do not add up")
        stream.seek(length + -length % 8, 1)
