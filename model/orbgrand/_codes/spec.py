"""Codes by name, such as `ebch:64,51`, or by the path of a matrix."""

import os
import warnings
from dataclasses import replace
from functools import partial

from .._core.code import Code
from .._core.errors import InputError
from .._core.limits import MAX_CHECKS, MAX_N
from .._core.product_code import ProductCode
from .._core.protocol_code import AnyLengthCode, ProtocolCode
from .._io.matrix import Layout, LoadedCode, read_code
from .._io.source import split_member
from . import constructions as _constructions
from . import ldpc as _ldpc
from .crc import Crc, catalogued, crc_code
from .line import PARITIES, as_sent
from .polar import polar

_EXAMPLES = {
    "ebch": "ebch:64,51",
    "bch": "bch:63,51",
    "hamming": "hamming:7,4",
    "ehamming": "ehamming:8,4",
    "golay": "golay:24,12",
    "rm": "rm:32,26",
    "rlc": "rlc:64,57,seed=1",
    "crc": "crc:64,48,name=CRC-16/X-25 or crc:64,56,poly=0x107,init=0xff,xorout=0,reflect=0",
    "polar": "polar:64,51,crc=6",
    "ccsds": "ccsds:128,64",
    "ft8": "ft8:174,77",
}
_TRUTHS = {"true": "1", "false": "0"}  # as the CRC catalogue writes its reflections


def make_code(
    spec: str | os.PathLike[str], *, generator: bool = False, layout: Layout = "auto"
) -> Code:
    """Make the code that `spec` names, such as `ebch:64,51`, or read the matrix at that path.

    `product:` before a name or a path makes square blocks, with that code in each row and column.

    `crc:any,...` takes its length from each frame, so it has no `n`, and can only be decoded. With
    `nrzi=1` or `parity=`, `k` counts a frame's free bits, and a message keeps its own length.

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
    if family == "product" and colon:
        if not arguments:
            raise InputError("a product needs its component; write it as product:ebch:32,26")
        component = load_code(spec.partition(":")[2].strip(), generator, layout)
        if isinstance(component.code, AnyLengthCode | ProtocolCode):
            raise InputError(
                f"{spec}: a component has one length, and no nrzi or parity; drop that"
            )
        return LoadedCode(ProductCode(component.code), component.notes)
    if is_named(spec):
        if generator or layout != "auto":
            flag = "--generator" if generator else "--matrix-layout"
            raise InputError(f"{spec} is no file, so {flag} means nothing; drop it")
        return _named(spec, family, arguments)
    if spec == "-" or os.path.lexists(split_member(spec)[0]):
        return read_code(spec, generator, layout)
    raise InputError(
        f"the code {spec!r} is neither a file nor a known name; check the path, or write one like "
        + " or ".join(_EXAMPLES.values())
    )


def is_named(spec: str) -> bool:
    """Whether a code, or a product's component, is given by a name and not by a file."""
    family, colon, arguments = (part.strip() for part in spec.lower().partition(":"))
    if family == "product" and colon:
        return is_named(arguments)
    return family in _EXAMPLES and bool(colon or not os.path.lexists(spec))


def _namesakes(family: str, n: int, k: int) -> tuple[str, ...]:
    """Say so when a shortened code has the size of an extended one, which people call the same."""
    if (family == "hamming" and n <= 1 << (n - k - 1)) or (
        family == "bch" and _constructions.is_extended_bch(n, k)
    ):
        return (f"this is a shortened code; for the extended one write e{family}:{n},{k}",)
    return ()


def _named(spec: str, family: str, arguments: str) -> LoadedCode:
    malformed = InputError(f"cannot read the code {spec!r}; write it as {_EXAMPLES[family]}")
    try:
        first, *rest = arguments.split(",")
        is_any = (family, first.strip()) == ("crc", "any")
        n, k = (0, 0) if is_any else (int(first), int(rest.pop(0)))
        named = {key.strip(): value.strip() for key, value in (r.split("=") for r in rest)}
        if len(named) < len(rest):
            raise ValueError
        word = named.pop({"crc": "name", "polar": "crc"}.get(family, "="), None)
        parity = named.pop("parity", None) if family == "crc" else None
        numbers = {key: int(_TRUTHS.get(value, value), 0) for key, value in named.items()}
    except (ValueError, IndexError):
        raise malformed from None

    fillers = 0 if family == "polar" else numbers.pop("filler", 0)
    nrzi = 0 if family == "polar" else numbers.pop("nrzi", 0)
    if nrzi not in (0, 1):
        raise InputError(f"{spec}: nrzi is 1 or 0")
    if parity not in (None, *PARITIES):
        raise InputError(f"{spec}: parity is odd or even")
    code: Code | None = None
    match family, list(numbers):
        case "bch" | "ebch", []:
            code = _constructions.bch(n, k, extended=family == "ebch")
        case "hamming" | "ehamming", []:
            code = _constructions.hamming(n, k, extended=family == "ehamming")
        case "golay", []:
            code = _constructions.golay(n, k)
        case "rm", []:
            code = _constructions.reed_muller(n, k)
        case "rlc", [] | ["seed"]:
            code = _constructions.random_linear(n, k, numbers.get("seed", 0))
        case "polar", []:
            code = polar(n, k, word)
        case "ccsds" | "ft8", []:
            code = _ldpc.ccsds() if family == "ccsds" else _ldpc.ft8()
            code = code if (code.n, code.k) == (n, k) else None
        case "crc", _ if found := _crc(word, numbers):
            if is_any:
                return LoadedCode(_any_length(*found, parity, bool(nrzi), fillers), ())
            code = _sized_crc(n, k, *found, fillers)
    if code is None:
        raise malformed
    return LoadedCode(as_sent(code, parity, bool(nrzi), fillers), _namesakes(family, n, k))


def _crc(alias: str | None, numbers: dict[str, int]) -> tuple[Crc, str] | None:
    """Return the CRC and its keys, or None if they make none. Those after a name override it."""
    match alias, sorted(numbers.keys() - {"init", "xorout", "reflect"}):
        case str(), []:
            alias, base = catalogued(alias)
            name = f"name={alias}"
        case None, ["poly" | "koopman" as key]:
            base = Crc(numbers[key] if key == "poly" else numbers[key] << 1 | 1)
            name = f"poly={base.poly:#x}"
        case _:
            return None
    crc = replace(
        base, init=numbers.get("init", base.init), xorout=numbers.get("xorout", base.xorout)
    )
    name += f",init={crc.init:#x}" * (crc.init != base.init)
    name += f",xorout={crc.xorout:#x}" * (crc.xorout != base.xorout)
    if (reflect := numbers.get("reflect", base.reflect_in)) not in (0, 1):
        return None
    if reflect != base.reflect_in:
        crc = replace(crc, reflect_in=bool(reflect), reflect_out=bool(reflect))
        name += f",reflect={reflect}"
    return crc, name


def _sized_crc(n: int, k: int, crc: Crc, keys: str, fillers: int) -> Code:
    name = f"crc:{n},{k},{keys}"
    if fillers and n - k == crc.width + fillers:
        raise InputError(f"{name}: filler bits follow the n; write crc:{n - fillers},{k}")
    if keys.startswith("name") and n - k != crc.width:
        raise InputError(f"{name}: this CRC has {crc.width} bits, so n - k must be {crc.width}")
    return crc_code(n, k, crc, name)


def _any_length(crc: Crc, keys: str, parity: str | None, nrzi: bool, fillers: int) -> Code:
    name = f"crc:any,{keys}" + f",parity={parity}" * bool(parity)
    name += ",nrzi=1" * nrzi + f",filler={fillers}" * bool(fillers)
    if crc.poly < 2 or crc.width > MAX_CHECKS:
        raise InputError(f"{name}: the polynomial's degree must be from 1 to {MAX_CHECKS}")
    added, step = crc.width + nrzi + fillers, 8 if parity else 1
    # Each byte's parity is one more check.
    longest = min(MAX_N, added + 8 * (MAX_CHECKS - crc.width - fillers)) if parity else MAX_N
    lengths = range(added + step, max(longest, added + step) + 1, step)
    return AnyLengthCode(name, lengths, partial(_crc_of_length, crc, keys, parity, nrzi, fillers))


def _crc_of_length(
    crc: Crc, keys: str, parity: str | None, nrzi: bool, fillers: int, n: int
) -> Code:
    n -= nrzi + fillers
    return as_sent(_sized_crc(n, n - crc.width, crc, keys, 0), parity, nrzi, fillers)
