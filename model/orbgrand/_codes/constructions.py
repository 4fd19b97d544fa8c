"""Standard code families. All but Reed-Muller are systematic, highest power of x first.

A cyclic code is shortened by leaving out its first message bits, which keeps its polynomial.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, combinations
from math import comb

import numpy as np

from .._core.code import Code, check_size
from .._core.errors import InputError

# One primitive polynomial for each GF(2^m), every coefficient written out.
_PRIMITIVE = dict(
    enumerate((0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053), 2)
)
_GOLAY = 0xC75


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


def bch(n: int, k: int, extended: bool = False) -> Code:
    """The narrow-sense primitive BCH code, or the shortest that shortens to this size."""
    name = f"{'e' * extended}bch:{n},{k}"
    check_size(n, k, name)
    length = n - extended
    # From a larger field still, many a slip in a short code's name would be a code.
    fields = [m for m in _PRIMITIVE if length < 1 << m and (m <= 10 or length >> 10)]
    if not fields:
        raise InputError(f"{name}: n is at most {(1 << max(_PRIMITIVE)) - 1}; try ebch:{n},{k}")
    # At a full length, another k is far more often a slip than a longer code shortened.
    for m in fields[:1] if length + 1 == 1 << fields[0] else fields:
        for roots in _bch_roots(m):
            if len(roots) == length - k:
                return _cyclic(length, k, _with_roots(m, roots), name, extended)
    dimensions = [length - len(roots) for roots in _bch_roots(fields[0]) if len(roots) < length]
    nearest = sorted(sorted(dimensions, key=lambda other: abs(other - k))[:4])
    remedy = f"k can be {', '.join(map(str, nearest))}" if nearest else "raise n"
    if not extended and is_extended_bch(n, k):
        remedy = f"for the extended code write ebch:{n},{k}"
    raise InputError(f"{name}: no such BCH code; {remedy}")


def is_extended_bch(n: int, k: int) -> bool:
    """Whether an extended BCH code of full length has this size."""
    m = n.bit_length() - 1
    return n == 1 << m and m in _PRIMITIVE and n - 1 - k in map(len, _bch_roots(m))


def hamming(n: int, k: int, extended: bool = False) -> Code:
    """The cyclic Hamming code, shortened if n is below its length."""
    name = f"{'e' * extended}hamming:{n},{k}"
    check_size(n, k, name)
    m = n - extended - k
    if m not in _PRIMITIVE or n - extended >= 1 << m:
        rule = "n <= 2^m and k = n - m - 1" if extended else "n <= 2^m - 1 and k = n - m"
        raise InputError(
            f"{name}: this needs {rule}, with m from 2 to {max(_PRIMITIVE)}, as "
            + ("ehamming:8,4" if extended else "hamming:7,4")
        )
    return _cyclic(n - extended, k, _PRIMITIVE[m], name, extended)


def golay(n: int, k: int) -> Code:
    """The Golay code, extended if it has 12 checks, and shortened if k is below 12."""
    name = f"golay:{n},{k}"
    if not (1 <= k <= 12 and n - k in (11, 12)):
        raise InputError(f"{name}: write golay:23,12 or golay:24,12, or lower n and k alike")
    return _cyclic(k + 11, k, _GOLAY, name, extended=n - k == 12)


def reed_muller(n: int, k: int) -> Code:
    """The Reed-Muller code. A message holds the coefficients of 1, x1, x2, ..., x1 x2, x1 x3, ...

    Position i holds that polynomial's value at the bits of i, of which x1 is the highest.
    """
    name = f"rm:{n},{k}"
    m = max(n, 1).bit_length() - 1
    if n != 1 << m or m == 0:
        raise InputError(f"{name}: n must be a power of two; write n and k, as rm:32,26")
    dimensions = list(accumulate(comb(m, degree) for degree in range(m)))
    if k not in dimensions:
        choices = ", ".join(map(str, dimensions))
        raise InputError(f"{name}: no such Reed-Muller code; k can be {choices}")
    check_size(n, k, name)
    variables = np.arange(n) >> np.arange(m)[::-1, None] & 1
    degrees = range(dimensions.index(k) + 1)
    monomials = [list(chosen) for degree in degrees for chosen in combinations(range(m), degree)]
    return Code.from_generator([variables[chosen].all(axis=0) for chosen in monomials], name)


def random_linear(n: int, k: int, seed: int) -> Code:
    """A systematic code whose parity part is drawn uniformly."""
    name = f"rlc:{n},{k},seed={seed}"
    check_size(n, k, name)
    if seed < 0:
        raise InputError(f"{name}: the seed must not be negative")
    parity = np.random.default_rng(seed).integers(0, 2, (n - k, k), dtype=np.uint8)
    return Code.from_parity_check(np.hstack([parity, np.eye(n - k, dtype=np.uint8)]), name)


def with_fillers(code: Code, count: int) -> Code:
    """The frames of `code`, each followed by `count` zeros."""
    name = f"{code.name},filler={count}"
    if count < 0:
        raise InputError(f"{name}: filler is the number of bits after each word, such as 1")
    check_size(code.n + count, code.k, name)
    h, g = (np.pad(matrix, [(0, 0), (0, count)]) for matrix in (code.h, code.g))
    h = np.vstack([h, np.eye(count, code.n + count, code.n, np.uint8)])
    framing = replace(code._framing, offset=np.pad(code.offset, (0, count)), fillers=count)
    return Code(h, g, name, framing)


def _cyclic(n: int, k: int, polynomial: int, name: str, extended: bool) -> Code:
    """The multiples of `polynomial`, followed by an overall parity bit if `extended`."""
    code = crc(n, k, polynomial, name)
    if not extended:
        return code
    return Code.from_generator(np.column_stack([code.g, code.g.sum(axis=1) % 2]), name)


def _bch_roots(m: int) -> Iterator[frozenset[int]]:
    """Yield the exponents of each BCH code's roots: the conjugates of a, then of a^3 too, ..."""
    n = (1 << m) - 1
    roots: frozenset[int] = frozenset()
    for first in range(1, n):
        if first not in roots:
            roots |= {(first << i) % n for i in range(m)}
            yield roots


def _with_roots(m: int, roots: frozenset[int]) -> int:
    """Multiply out (x + a^i) over these exponents."""
    n = (1 << m) - 1
    power = [1]
    for _ in range(n - 1):
        shifted = power[-1] << 1
        power.append(min(shifted, shifted ^ _PRIMITIVE[m]))
    log = {value: exponent for exponent, value in enumerate(power)}
    coefficients = [1]
    for root in roots:
        scaled = [power[(log[c] + root) % n] if c else 0 for c in coefficients]
        coefficients = [a ^ b for a, b in zip([0, *coefficients], [*scaled, 0], strict=True)]
    return sum(c << degree for degree, c in enumerate(coefficients))
