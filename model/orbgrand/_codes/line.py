"""What a protocol does to a code's words on their way to the line, folded into the code.

Undoing NRZI first would turn one wrong level into two wrong bits, and leaving out the parity bits
would waste them. Both are linear, so the frames as sent are a code too.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._core.code import Code
from .._core.errors import InputError
from .._core.masks import mask_rows
from .._core.protocol_code import ProtocolCode
from .._core.types import Bits
from .constructions import with_fillers

PARITIES = ("even", "odd")


def as_sent(code: Code, parity: str | None, nrzi: bool, fillers: int) -> Code:
    """Return the frames of `code` with each of these, in this order."""
    sent = code if parity is None else _with_parity(code, parity)
    sent = _as_levels(sent) if nrzi else sent
    sent = with_fillers(sent, fillers) if fillers else sent
    return ProtocolCode(sent, code, parity is not None, nrzi) if parity or nrzi else sent


def _with_parity(crc: Code, parity: str) -> Code:
    """Keep the frames in which the last bit of each message byte is its parity."""
    name = f"{crc.name},parity={parity}"
    if crc.k % 8:
        raise InputError(f"{name}: a parity bit ends each byte, so k must be a multiple of 8")
    last = crc.g[7::8]
    g = np.delete(crc.g, np.s_[7::8], axis=0) ^ last.repeat(7, axis=0)
    offset = crc.offset ^ np.bitwise_xor.reduce(last) * PARITIES.index(parity)
    bytes_ = np.equal(np.arange(crc.k // 8)[:, None], np.arange(crc.n) // 8)
    framing = replace(crc._framing, offset=offset, mask_rows=mask_rows(crc))
    return Code(np.vstack([crc.h, bytes_.view(np.uint8)]), g, name, framing)


def _as_levels(code: Code) -> Code:
    """A frame starts with the level before it, which may be either, and a 0 changes the level."""
    h = np.pad(code.h, [(0, 0), (1, 0)]) ^ np.pad(code.h, [(0, 0), (0, 1)])
    g = np.vstack([_running_sums(code.g), np.ones(code.n + 1, np.uint8)])
    framing = replace(code._framing, offset=_running_sums(code.offset[None] ^ np.uint8(1))[0])
    with suppress(InputError):  # a code that takes no mask takes none as levels either
        framing = replace(framing, mask_rows=_running_sums(mask_rows(code)))
    return Code(h, g, f"{code.name},nrzi=1", framing)


def _running_sums(rows: Bits) -> Bits:
    return np.bitwise_xor.accumulate(np.pad(rows, [(0, 0), (1, 0)]), axis=1)
