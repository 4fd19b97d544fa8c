"""Standard code families. All are systematic, message first, highest power of x first."""

import numpy as np

from ._code import Code, check_size
from ._errors import InputError

# One primitive polynomial for each GF(2^m), every coefficient written out.
_PRIMITIVE = {2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409}


def crc(n: int, k: int, polynomial: int, name: str | None = None) -> Code:
    """The multiples of `polynomial`: a CRC with zero initial value and no reflection."""
    name = name or f"crc:{n},{k},poly={polynomial:#x}"
    check_size(n, k, name)
    if polynomial < 0 or polynomial.bit_length() - 1 != n - k:
        raise InputError(
            f"{name}: n - k = {n - k} needs a polynomial of that degree, but {polynomial:#x} has "
            f"degree {polynomial.bit_length() - 1}; write every coefficient, the leading one too"
        )
    remainders = [1]
    for _ in range(n - 1):
        shifted = remainders[-1] << 1
        remainders.append(min(shifted, shifted ^ polynomial))
    h = [[r >> bit & 1 for r in reversed(remainders)] for bit in reversed(range(n - k))]
    return Code.from_parity_check(h, name)


def bch(n: int, k: int) -> Code:
    """The narrow-sense primitive BCH code."""
    name = f"bch:{n},{k}"
    check_size(n, k, name)
    return crc(n, k, _bch_polynomial(n, k, name, "2^m - 1"), name)


def extended_bch(n: int, k: int) -> Code:
    """A BCH code followed by an overall parity bit."""
    name = f"ebch:{n},{k}"
    check_size(n, k, name)
    g = crc(n - 1, k, _bch_polynomial(n - 1, k, name, "2^m")).g
    return Code.from_generator(np.column_stack([g, g.sum(axis=1) % 2]), name)


def hamming(n: int, k: int) -> Code:
    """The cyclic Hamming code."""
    name = f"hamming:{n},{k}"
    check_size(n, k, name)
    if n != (1 << (n - k)) - 1:
        raise InputError(f"{name}: a Hamming code has n = 2^m - 1 and k = n - m, as hamming:7,4")
    return crc(n, k, _PRIMITIVE[n - k], name)


def random_linear(n: int, k: int, seed: int) -> Code:
    """A systematic code whose parity part is drawn uniformly."""
    name = f"rlc:{n},{k},seed={seed}"
    check_size(n, k, name)
    if seed < 0:
        raise InputError(f"{name}: the seed must not be negative")
    parity = np.random.default_rng(seed).integers(0, 2, (n - k, k), dtype=np.uint8)
    return Code.from_parity_check(np.hstack([parity, np.eye(n - k, dtype=np.uint8)]), name)


def _bch_polynomial(n: int, k: int, name: str, lengths: str) -> int:
    """Multiply out (x + a^i) over the conjugates of a, a^2, ... until the degree is n - k."""
    m = n.bit_length()
    if n != (1 << m) - 1 or m not in _PRIMITIVE:
        raise InputError(f"{name}: n must be {lengths}, with m from 2 to {max(_PRIMITIVE)}")
    power = [1]
    for _ in range(n - 1):
        shifted = power[-1] << 1
        power.append(min(shifted, shifted ^ _PRIMITIVE[m]))
    log = {value: exponent for exponent, value in enumerate(power)}

    roots: set[int] = set()
    dimensions = []
    for first in range(1, n):
        if first not in roots:
            roots |= {(first << i) % n for i in range(m)}
            dimensions.append(n - len(roots))
        if dimensions[-1] == k:
            break
    else:
        nearest = sorted(sorted(dimensions, key=lambda other: abs(other - k))[:4])
        raise InputError(f"{name}: no such BCH code; k can be {', '.join(map(str, nearest))}")

    coefficients = [1]
    for root in roots:
        scaled = [power[(log[c] + root) % n] if c else 0 for c in coefficients]
        coefficients = [a ^ b for a, b in zip([0, *coefficients], [*scaled, 0], strict=True)]
    return sum(c << degree for degree, c in enumerate(coefficients))
