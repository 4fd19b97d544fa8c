"""What users can see of the code that is imported, as JSON can hold it.

`record_release.py` stores this for a release, and the tests set today's against it. So nothing
here may use a private name.
"""

import argparse
import csv
import dataclasses
import enum
import inspect
import json
import re
import zlib
from importlib import import_module
from unittest import mock

from amaranth import Shape
from amaranth.lib import data

from orbgrand import PRESETS, Options, Status, decode, make_code
from orbgrand_cli import main
from orbgrand_hw import Decoder, columns_for, settings_for, target_for

REQUIRED = "<required>"


def store(path, value):
    """Write JSON with one line for each entry of the second level."""

    def spell(item, depth):
        if depth == 2 or not isinstance(item, dict):
            return json.dumps(item)
        lines = (f"{' ' * depth} {json.dumps(k)}: {spell(v, depth + 1)}" for k, v in item.items())
        return "{\n" + ",\n".join(lines) + "\n" + " " * depth + "}"

    path.write_text(spell(value, 0) + "\n")


def seeded_decodings(release, llrs_of_case):
    """Yield a name, its `Promise` and a `Decoding` for each case on each of its engines."""
    for case, (spec, _, engines, options) in enumerate(release.seeded):
        for engine in engines.split():
            result = decode(llrs_of_case(case), make_code(spec), Options(**options), engine=engine)
            kind = engine, options.get("decoder", "orbgrand"), spec.partition(":")[0]
            yield f"{engine}{case}", release.promise("-".join(kind)), result


def table_columns(command, path):
    """Run a command, and return the columns of the CSV file that it writes at `path`."""
    main([*command.split(), "--out", str(path.parent)])  # with so few frames, `reproduce` fails
    return next(csv.reader(path.read_text().splitlines()))


def objects():
    """Return one of each kind of thing that a program may have pickled."""
    specs = ("crc:24,16,name=CRC-8/ROHC", "polar:16,8,crc=6", "product:hamming:7,4")
    return {
        "codes": [make_code(spec) for spec in specs],
        "options": Options(threshold=0.1),
        "config": PRESETS["gcd64"],
        "status": Status.ERASED,
        "decoding": decode([4, 4, -1, 4, 4, 4, 4], make_code("hamming:7,4")),
    }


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
    for preset, config in PRESETS.items():
        values = dataclasses.asdict(config)
        values |= {f"formats.{name}": value for name, value in values.pop("formats").items()}
        names |= {f"{preset}'s {name}": value for name, value in values.items()}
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


def _config(build):
    """A build is a preset, and then any switches that are turned on, as in gcd64+check_masks."""
    preset, *switches = build.split("+")
    return dataclasses.replace(PRESETS[preset], **dict.fromkeys(switches, True))


def decoder_ports(build):
    """Return each signal of `Decoder` as [flow, width], and each field as [offset, shape]."""
    decoder, ports = Decoder(_config(build) if "+" in build else build), {}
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


def decoder_payloads(build):
    """Return what a design writes to `Decoder` to set it up, plainly and with every option."""
    config, code = _config(build), make_code("ebch:16,11")
    options = Options(list_size=2, max_queries=99, threshold=0.1)
    crc, more = make_code("crc:16,8,name=CRC-8/ROHC"), {"noise_prior": 0.2}
    if config.decoder == "gcd":
        more |= {"decoder": "gcd", "order": "flips"}
    if config.bit_llrs:
        more |= {"bit_llrs": True, "extrinsic": True, "llr_gain": 0.6}
    optional = settings_for(config, crc, dataclasses.replace(options, **more))
    return (
        settings_for(config, code, options)
        | {"columns": columns_for(code), "a CRC's target": target_for(crc, 0x5A)}
        | {f"a CRC's {name}": value for name, value in optional.items()}
    )


def exported(flags, folder):
    """Export into `folder`. Return the top module's ports, and what the headers declare."""
    assert main(["export", *flags.split(), "--out", str(folder)]) == 0
    source = (folder / "orbgrand.v").read_text()
    top = re.search(r"(?ms)^module orbgrand\((.*?)\);(.*?)^endmodule", source)
    kinds = re.findall(r"(?m)^  ((?:in|out)put(?: \[\d+:0\])?) (\w+);", top[2])
    header = "".join((folder / name).read_text() for name in ("orbgrand.h", "orbgrand_driver.h"))
    header = re.sub(r"(?s)/\*.*?\*/", "", header)
    structs = {
        name: [" ".join(member.split()) for member in body.split(";")[:-1]]
        for body, name in re.findall(r"typedef struct \{([^}]*)\} (\w+);", header)
    }
    functions = re.findall(r"(?m)^(?:static inline )?(\w+) (orbgrand_\w+)\(([^)]*)\)", header)
    return {
        "ports": {name: kind for kind, name in kinds if name in re.findall(r"\w+", top[1])},
        "defines": dict(re.findall(r"(?m)^#define (\S+) +(.*?) *$", header)),
        "llr": re.search(r"typedef (\w+) orbgrand_llr;", header)[1],
        "result": structs.pop("orbgrand_result"),
        "structs": structs,
        # The types alone, since a caller cannot tell the parameters' names.
        "functions": {
            name: [result, *(re.sub(r"\w+$", "", each).strip() for each in taken.split(","))]
            for result, name, taken in functions
        },
        "files": sorted(path.name for path in folder.iterdir()),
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
