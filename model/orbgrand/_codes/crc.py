"""CRCs as protocols define them: by the parameters of the usual catalogue, or by its names."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from .._core.code import Code, Framing
from .._core.errors import InputError
from . import constructions as _constructions


@dataclass(frozen=True)
class Crc:
    """The catalogue's parameters, but `poly` has its leading coefficient too."""

    poly: int
    init: int = 0
    xorout: int = 0
    reflect_in: bool = False
    reflect_out: bool = False

    @property
    def width(self) -> int:
        """The number of check bits."""
        return self.poly.bit_length() - 1


def catalogued(name: str) -> tuple[str, Crc]:
    """Return the catalogue's spelling of a name or alias, and its parameters."""
    from crccheck.crc import ALLCRCCLASSES

    entries = {alias.upper(): entry for entry in ALLCRCCLASSES for alias in entry._names}
    if (entry := entries.get(name.upper())) is None:
        near = get_close_matches(name.upper(), entries, cutoff=0.5)
        remedy = f"did you mean {' or '.join(near)}?" if near else "give poly, init and xorout"
        raise InputError(f"the CRC catalogue has no {name.upper()!r}; {remedy}")
    return name.upper(), Crc(
        1 << entry.width() | entry.poly(),
        entry.initvalue(),
        entry.xor_output(),
        entry.reflect_input(),
        entry.reflect_output(),
    )


def crc_code(n: int, k: int, crc: Crc, name: str) -> Code:
    """The frames of k bits and their CRC, in the order sent.

    A reflected CRC sends the lowest bit of each byte first, and of its own value too. In that order
    it divides as a plain one does, so reflection only turns `xorout` round.
    """
    plain, width = _constructions.crc(n, k, crc.poly, name), crc.width
    for key, value in (("init", crc.init), ("xorout", crc.xorout)):
        if not 0 <= value < 1 << width:
            raise InputError(f"{name}: {key} must fit the CRC's {width} bits, unlike {value:#x}")
    register = crc.init
    for _ in range(k):  # the all-zero message
        register = min(register << 1, register << 1 ^ crc.poly)
    highest_first = range(width)[::-1]
    turned = -1 if crc.reflect_in != crc.reflect_out else 1
    checks = np.array([register >> bit & 1 for bit in highest_first][::turned], np.uint8)
    xorout = np.array([crc.xorout >> bit & 1 for bit in highest_first], np.uint8)
    offset = np.pad(checks ^ (xorout[::-1] if crc.reflect_in else xorout), (k, 0))
    h = np.hstack([plain.h[::turned, :k], plain.h[:, k:]])
    g = np.hstack([plain.g[:, :k], plain.g[:, k:][:, ::turned]])
    return Code(h, g, name, Framing(offset=offset, lowest_bit_first=crc.reflect_in))
