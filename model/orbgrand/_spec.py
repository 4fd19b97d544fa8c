"""Codes by name, such as `ebch:64,51`."""

from . import _constructions
from ._code import Code
from ._errors import InputError

_EXAMPLES = {
    "ebch": "ebch:64,51",
    "bch": "bch:63,51",
    "hamming": "hamming:7,4",
    "rlc": "rlc:64,57,seed=1",
    "crc": "crc:64,56,poly=0x107 or crc:64,56,koopman=0x83",
}


def make_code(spec: str) -> Code:
    """Make the code that `spec` names, such as `ebch:64,51` or `crc:64,56,poly=0x107`."""
    family, _, arguments = spec.partition(":")
    family = family.strip().lower()
    if family not in _EXAMPLES:
        raise InputError(f"unknown code {spec!r}; use one of {', '.join(_EXAMPLES.values())}")
    malformed = InputError(f"cannot read the code {spec!r}; write it as {_EXAMPLES[family]}")
    try:
        first, second, *rest = arguments.split(",")
        n, k = int(first), int(second)
        named = [(key.strip(), int(value, 0)) for key, value in (r.split("=") for r in rest)]
    except ValueError:
        raise malformed from None

    match family, named:
        case "ebch", []:
            return _constructions.extended_bch(n, k)
        case "bch", []:
            return _constructions.bch(n, k)
        case "hamming", []:
            return _constructions.hamming(n, k)
        case "rlc", []:
            return _constructions.random_linear(n, k, 0)
        case "rlc", [("seed", seed)]:
            return _constructions.random_linear(n, k, seed)
        case "crc", [("poly", polynomial)]:
            return _constructions.crc(n, k, polynomial)
        case "crc", [("koopman", polynomial)]:
            return _constructions.crc(n, k, polynomial << 1 | 1)
    raise malformed
