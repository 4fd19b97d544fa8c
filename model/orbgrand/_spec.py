"""Codes by name, such as `ebch:64,51`, or by the path of a matrix."""

import os
import warnings

from . import _constructions
from ._code import Code
from ._errors import InputError
from ._io._matrix import Layout, LoadedCode, read_code
from ._io._source import split_member
from ._polar import polar

_EXAMPLES = {
    "ebch": "ebch:64,51",
    "bch": "bch:63,51",
    "hamming": "hamming:7,4",
    "rlc": "rlc:64,57,seed=1",
    "crc": "crc:64,56,poly=0x107 or crc:64,56,koopman=0x83",
    "polar": "polar:64,51,crc=6",
}


def make_code(
    spec: str | os.PathLike[str], *, generator: bool = False, layout: Layout = "auto"
) -> Code:
    """Make the code that `spec` names, such as `ebch:64,51`, or read the matrix at that path.

    generator: the file holds G, not H. Messages are then recovered under that G.
    layout: whether the file's checks, or basis words, are its "rows" or its "columns".

    Anything skipped or assumed in reading a file is reported as a `UserWarning`.
    """
    loaded = load_code(spec, generator, layout)
    for note in loaded.notes:
        warnings.warn(f"{loaded.code.name}: {note}", stacklevel=2)
    return loaded.code


def load_code(spec: str | os.PathLike[str], generator: bool, layout: Layout) -> LoadedCode:
    """Do as `make_code` does, but return the notes."""
    if isinstance(spec, os.PathLike):
        return read_code(spec, generator, layout)
    if not isinstance(spec, str):
        raise InputError(
            f"a code is a name or a path, not {type(spec).__name__}; for a matrix in memory use "
            "Code.from_parity_check or Code.from_generator"
        )
    family, colon, arguments = (part.strip() for part in spec.lower().partition(":"))
    if family in _EXAMPLES and (colon or not os.path.lexists(spec)):
        if generator or layout != "auto":
            flag = "--generator" if generator else "--matrix-layout"
            raise InputError(f"{spec} is no file, so {flag} means nothing; drop it")
        return LoadedCode(_named(spec, family, arguments))
    if spec == "-" or os.path.lexists(split_member(spec)[0]):
        return read_code(spec, generator, layout)
    raise InputError(
        f"the code {spec!r} is neither a file nor a known name; check the path, or write one like "
        + " or ".join(_EXAMPLES.values())
    )


def _named(spec: str, family: str, arguments: str) -> Code:
    malformed = InputError(f"cannot read the code {spec!r}; write it as {_EXAMPLES[family]}")
    try:
        first, second, *rest = arguments.split(",")
        n, k = int(first), int(second)
        pairs = [(key.strip(), value.strip()) for key, value in (r.split("=") for r in rest)]
        named = [(key, value if key == "crc" else int(value, 0)) for key, value in pairs]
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
        case "rlc", [("seed", int(seed))]:
            return _constructions.random_linear(n, k, seed)
        case "crc", [("poly", int(polynomial))]:
            return _constructions.crc(n, k, polynomial)
        case "crc", [("koopman", int(polynomial))]:
            return _constructions.crc(n, k, polynomial << 1 | 1)
        case "polar", []:
            return polar(n, k, None)
        case "polar", [("crc", str(crc))]:
            return polar(n, k, crc)
    raise malformed
