"""CRC-aided polar codes with the reliability sequence and the CRCs of 5G (3GPP TS 38.212).

The message and its CRC fill the most reliable inputs of the plain polar transform, in order of
position. There is no interleaving, rate matching or parity-check bit.
"""

from functools import reduce
from importlib.resources import files

import numpy as np

from .._core import gf2
from .._core.code import Code, Framing, check_size
from .._core.errors import InputError
from .._core.types import Bits, Ints
from . import constructions as _constructions

_LONGEST = 1024
# Every coefficient written out.
CRC_POLYNOMIALS = {
    "6": 0x61,
    "11": 0xE21,
    "16": 0x11021,
    "24a": 0x1864CFB,
    "24b": 0x1800063,
    "24c": 0x1B2B117,
}


def polar(n: int, k: int, crc: str | None) -> Code:
    """The polar code of `k` message bits, followed by the 5G CRC of this name if there is one."""
    name = f"polar:{n},{k}" + (f",crc={crc}" if crc is not None else "")
    check_size(n, k, name)
    if n & (n - 1):
        raise InputError(f"{name}: n must be a power of two")
    if n > _LONGEST:
        raise InputError(f"{name}: the 5G sequence ends at n = {_LONGEST:,}; use a matrix file")
    if crc is not None and crc not in CRC_POLYNOMIALS:
        raise InputError(f"{name}: the 5G CRCs are {', '.join(CRC_POLYNOMIALS)}; use one of them")
    carried = k + crc_bits(crc)
    if carried > n:
        raise InputError(
            f"{name}: {k} message bits and {crc_bits(crc)} CRC bits do not fit in {n}; "
            "lower k or use a shorter CRC"
        )
    g = transform(n)[information_positions(n, carried)]
    if crc is None:
        return Code.from_generator(g, name)
    checked = _constructions.crc(carried, k, CRC_POLYNOMIALS[crc])
    code = Code.from_generator(gf2.multiply(checked.g, g), name)
    return Code(code.h, code.g, name, Framing(mask_rows=g[k:]))  # 5G masks before it encodes


def crc_bits(crc: str | None) -> int:
    """Return the length of a 5G CRC."""
    return 0 if crc is None else CRC_POLYNOMIALS[crc].bit_length() - 1


def information_positions(n: int, count: int) -> Ints:
    """Return the `count` most reliable inputs of the transform, in order of position."""
    with files(__package__).joinpath("polar_sequence.txt").open() as file:
        sequence = np.loadtxt(file, np.int64).ravel()
    return np.sort(sequence[sequence < n][n - count :])


def transform(n: int) -> Bits:
    """Return the polar transform, a Kronecker power of [[1, 0], [1, 1]]. It is its own inverse."""
    kernel = np.array([[1, 0], [1, 1]], np.uint8)
    power: Bits = reduce(np.kron, [kernel] * (n.bit_length() - 1))
    return power
