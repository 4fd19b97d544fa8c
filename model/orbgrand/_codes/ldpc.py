"""The LDPC codes of protocols. Each has its message first."""

from importlib.resources import files

import numpy as np

from .._core.code import Code
from . import constructions as _constructions

# The shifts of the circulants that make up each block of H: CCSDS 231.1-O-1, as tabled in
# adamgreig/labrador-ldpc (MIT).
_CCSDS_SHIFTS = (
    ((0, 7), (2,), (14,), (6,), (), (0,), (13,), (0,)),
    ((6,), (0, 15), (0,), (1,), (0,), (), (0,), (7,)),
    ((4,), (1,), (0, 15), (14,), (11,), (0,), (), (3,)),
    ((0,), (1,), (9,), (0, 13), (14,), (1,), (0,), ()),
)
_CCSDS_BLOCK = 16
_FT8_N, _FT8_K, _FT8_CRC = 174, 77, 0x6757
_FT8_ZEROS = 5  # follow the message into the CRC, and are not sent


def ccsds() -> Code:
    """The (128,64) code of CCSDS telecommands."""
    shift = (np.arange(_CCSDS_BLOCK) - np.arange(_CCSDS_BLOCK)[:, None]) % _CCSDS_BLOCK
    h = np.block([[np.isin(shift, shifts) for shifts in row] for row in _CCSDS_SHIFTS])
    return Code.from_parity_check(h, "ccsds:128,64")


def ft8() -> Code:
    """FT8's LDPC code, and the CRC that follows the message within it, as one code."""
    lines = files(__package__).joinpath("ft8_checks.txt").read_text(encoding="ascii").splitlines()
    checks = [list(map(int, line.split())) for line in lines if not line.startswith("#")]
    ldpc = [np.isin(np.arange(_FT8_N), positions) for positions in checks]
    padded = _FT8_K + _FT8_ZEROS
    crc = _constructions.crc(padded + _FT8_CRC.bit_length() - 1, padded, _FT8_CRC).h
    crc = np.delete(crc, slice(_FT8_K, padded), axis=1)
    h = np.vstack([ldpc, np.pad(crc, [(0, 0), (0, _FT8_N - crc.shape[1])])])
    return Code.from_parity_check(h, f"ft8:{_FT8_N},{_FT8_K}")
