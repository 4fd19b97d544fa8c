"""`orbgrand export`: the core as IP for someone else's project."""

import argparse
import re
from pathlib import Path

from ._engine_flags import add_preset_flag

EXAMPLE = "orbgrand export --preset large --max-n 256 --out ip"

# Each is a field of `CoreConfig` or of `Formats`, which check the values.
_PARAMETERS = {
    "limits": {
        "max_n": "the longest code: a power of two from 8 to 256",
        "max_checks": "the largest n - k, up to 32",
        "max_list_size": "the longest list, up to 15",
    },
    "widths": {
        "llr_bits": "an LLR, 3 to 12; above 8 it takes two bytes",
        "llr_fraction_bits": "the fraction of an LLR, whose unit is one bit of log-likelihood",
        "log_fraction_bits": "the fraction of the log2 odds, 3 to 12",
        "tag_bits": "a frame's tag, up to 32",
    },
    "speed against area": {
        "llrs_per_beat": "LLRs taken in a cycle: a power of two up to 32",
        "engines": "frames searched at once, up to 8",
        "lanes": "patterns an engine tests in a cycle: a power of two from 2 to 512",
        "count_rom": "find the query count from a ROM, not by a slow recount",
        "accumulators": "frames whose soft output is summed at once, up to 8",
        "cells": "log-adders in an accumulator: a power of two up to 32",
        "slots": "frames in flight: a power of two up to 256",
    },
}
_SWITCHES = ("count_rom",)
_NAMES = [name for group in _PARAMETERS.values() for name in group]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    add_preset_flag(parser, "fast")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("build", "ip"),
        metavar="DIR",
        help="the output folder (default %(default)s)",
    )
    parser.add_argument(
        "--synth-xilinx",
        action="store_true",
        help="also synthesise it for the 7 series with Yosys, and print the resources",
    )
    for title, members in _PARAMETERS.items():
        group = parser.add_argument_group(f"{title} (default: the preset's)")
        for name, meaning in members.items():
            if name in _SWITCHES:
                group.add_argument(_flag(name), action=argparse.BooleanOptionalAction, help=meaning)
            else:
                group.add_argument(_flag(name), type=int, metavar="N", help=meaning)


def run(args: argparse.Namespace) -> None:
    """Write the files, and say what they hold."""
    from orbgrand import InputError
    from orbgrand._config import preset_config
    from orbgrand_boards._export._files import export_core
    from orbgrand_boards._export._parameters import customised, parameters
    from orbgrand_boards._export._xilinx import xilinx_resources

    from ._terminal import print_table, progress

    changes = {name: value for name in _NAMES if (value := getattr(args, name)) is not None}
    try:
        config = customised(preset_config(args.preset or "fast"), changes)
    except InputError as error:
        message = re.sub(rf"^({'|'.join(_NAMES)})\b", lambda name: _flag(name[1]), str(error))
        raise InputError(message) from None

    with progress() as display:
        display.add_task("writing Verilog", total=None)
        paths = export_core(config, args.out)
    print_table(["parameter", "value"], [[n, str(v)] for n, v in parameters(config).items()])
    print(f"Wrote {', '.join(map(str, paths))}.", flush=True)

    if args.synth_xilinx:
        with progress() as display:
            display.add_task("synthesising", total=None)
            resources = xilinx_resources(args.out)
        counts = [f"{count:,}" for count in resources.values()]
        print_table(list(resources), [counts], title="Yosys synth_xilinx, 7 series, before routing")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
