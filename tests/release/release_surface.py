"""What users can see of the code that is imported, as JSON can hold it.

`record_release.py` stores this for the release, and the tests set today's against it. So nothing
here may use a private name.
"""

import argparse
import dataclasses
import enum
import inspect
import json
import re
import zlib
from importlib import import_module
from pathlib import Path
from unittest import mock

from amaranth import Shape
from amaranth.lib import data

from orbgrand import PRESETS, Options, decode, make_code
from orbgrand_cli import main
from orbgrand_hw import Decoder, columns_for, settings_for

STORED = Path(__file__).with_name("stored")
REQUIRED = "<required>"

# Each is a code, an Eb/N0, the engines, and the options.
FRAMES = 40
SEEDED = [
    ("ebch:64,51", 3, "float fixed", {}),
    ("ebch:32,26", 2, "float fixed", {"list_size": 4, "parity": "off"}),
    ("bch:63,51", 3, "float fixed", {"list_size": 2, "max_queries": 300}),
    ("hamming:7,4", 0, "float fixed", {"list_size": 3}),
    ("rlc:128,116,seed=1", 4, "float fixed", {}),
    ("crc:32,24,poly=0x107", 3, "float fixed", {}),
    ("polar:32,20,crc=6", 2, "float fixed", {}),
    ("ebch:16,11", 1, "float", {"estimator": "exact", "order": "sgrand", "bit_llrs": True}),
    ("ebch:32,26", 2, "float", {"estimator": "distance", "order": "1-line"}),
    ("ebch:32,26", 2, "float", {"stop_below": 0.05, "list_size": 8}),
]
# No frame lies near the threshold, so the low bits of the odds decide no status.
_DECODE = "--code ebch:16,11 --list-size 2 --max-queries 24 --threshold 0.37"
DECODES = {"float": f"{_DECODE} --bit-llrs", "fixed": f"{_DECODE} --engine fixed"}
_SIMULATE = "--ebn0 2,4 --errors 60 --seed 5 --workers 1"
CAMPAIGNS = {
    "float": f"{_SIMULATE} --code ebch:32,26 --threshold 0.1,0.5",
    "fixed": f"{_SIMULATE} --code bch:31,21 --engine fixed --list-size 2",
    "ca-scl": f"{_SIMULATE} --code polar:32,20,crc=6 --decoder ca-scl",
}


def stored(name):
    return json.loads((STORED / name).read_text())


def seeded_decodings(llrs_of_case):
    """Yield a name and a `Decoding` for each case on each of its engines."""
    for case, (spec, _, engines, options) in enumerate(SEEDED):
        for engine in engines.split():
            result = decode(llrs_of_case(case), make_code(spec), Options(**options), engine=engine)
            yield f"{engine}{case}", result


def python_names():
    """Return each public name and class member: its parameters if it can be called."""
    names = {}
    for package in ("orbgrand", "orbgrand_hw", "orbgrand_cli"):
        module = import_module(package)
        for name in module.__all__:
            path, value = f"{package}.{name}", getattr(module, name)
            if isinstance(value, enum.EnumType):
                names |= {f"{path}.{member.name}": int(member) for member in value}
            elif not inspect.isclass(value):
                names[path] = parameters(value) if callable(value) else type(value).__name__
            elif issubclass(value, Exception):
                names |= {f"{path} is a {base.__name__}": True for base in value.__mro__}
            else:
                names[path] = parameters(value)
                names |= {f"{path}.{member}": kind for member, kind in _members(value)}
    code = make_code("hamming:7,4")
    return names | {f"a code's {name}": True for name in vars(code) if name[0] != "_"}


def _members(cls):
    for base in reversed(cls.__mro__):
        if not base.__module__.startswith("orbgrand"):
            continue
        for name in vars(base):
            if name[0] != "_" or name in ("__len__", "__enter__", "__exit__"):
                member = getattr(cls, name)
                yield name, parameters(member) if callable(member) else "attribute"
    if dataclasses.is_dataclass(cls):
        yield from ((field.name, "attribute") for field in dataclasses.fields(cls))


def parameters(function):
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def command_flags():
    """Return how each command reads each of its flags and positional arguments."""
    commands = {}
    for command in _subcommands([]):
        flags = commands[command] = {}
        for action in _subcommands([command])[command]._actions:
            position = sum(name[0] != "-" for name in flags)
            for name in action.option_strings or [f"argument {position}"]:
                flags[name] = {
                    "action": type(action).__name__,
                    "values": action.nargs,
                    "required": action.required,
                    "default": str(action.default),
                    "choices": action.choices and list(action.choices),
                }
    return commands


def _subcommands(argv):
    class Built(Exception):
        pass

    def hand_over(parser, *_):
        raise Built(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", hand_over):
        try:
            main(argv)
        except Built as built:
            return built.args[0]._subparsers._group_actions[0].choices
    raise AssertionError("the command parsed nothing")


def decoder_ports(preset):
    """Return each signal of `Decoder` as [flow, width], and each field as [offset, shape]."""
    decoder, ports = Decoder(preset), {}
    decoder._MustUse__silence = True
    for path, member, _ in decoder.signature.flatten(decoder):
        name = ".".join(path)
        ports[name] = [member.flow.name, Shape.cast(member.shape).width]
        if isinstance(member.shape, data.Layout):
            ports |= dict(_fields(name, member.shape, 0))
    return ports


def _fields(path, layout, offset):
    for name, field in layout:
        if isinstance(field.shape, data.Layout):
            yield from _fields(f"{path}.{name}", field.shape, offset + field.offset)
        else:
            yield f"{path}.{name}", [offset + field.offset, repr(Shape.cast(field.shape))]


def decoder_payloads(preset):
    """Return what a design writes to `Decoder` to set it up."""
    code, options = make_code("ebch:16,11"), Options(list_size=2, max_queries=99, threshold=0.1)
    return settings_for(PRESETS[preset], code, options) | {"columns": columns_for(code)}


def exported(folder):
    """Return the ports of the top module in `folder`, and what its header declares."""
    source, header = (folder / "orbgrand.v").read_text(), (folder / "orbgrand.h").read_text()
    top = re.search(r"(?ms)^module orbgrand\((.*?)\);(.*?)^endmodule", source)
    kinds = re.findall(r"(?m)^  ((?:in|out)put(?: \[\d+:0\])?) (\w+);", top[2])
    header = re.sub(r"(?s)/\*.*?\*/", "", header)
    result = re.search(r"typedef struct \{([^}]*)\} orbgrand_result;", header)[1]
    return {
        "ports": {name: kind for kind, name in kinds if name in re.findall(r"\w+", top[1])},
        "defines": dict(re.findall(r"(?m)^#define (\S+) +(.*?) *$", header)),
        "llr": re.search(r"typedef (\w+) orbgrand_llr;", header)[1],
        "result": [member.strip() for member in result.split(";")[:-1]],
    }


# Protocol 1, written out again so that a change to the code's own copy shows.
BUSY, RESTART = b"\xff", b"\xff\xff\x80\x01"


def sealed(sent, reply):
    """Return `reply` with the checksum that ties it to the bytes that the host sent."""
    request = sent.removeprefix(RESTART).replace(b"\x80\x00", b"\x80")
    return reply + (zlib.crc32(request + reply) ^ 0xFFFF_FFFF).to_bytes(4, "little")


def ask(port, sent):
    """Write a request to an open serial port, and return its reply, less BUSY and checksum."""
    port.write(sent)
    heard = b""
    while len(heard) < 5 or heard != sealed(sent, heard[:-4]):
        byte = port.read(1)
        assert byte, f"{sent.hex()} got no whole reply, only {heard.hex()}"
        heard = (heard + byte).lstrip(BUSY)
    return heard[:-4]
