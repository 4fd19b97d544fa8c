"""`orbgrand export`: the core as IP for someone else's project."""

import argparse
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbgrand._core.declarations import is_given
from orbgrand._core.options import OPTIONS

from .._flags.code import add_code_flags, codes_from
from .._flags.counts import count
from .._flags.engine import add_preset_flag
from .._flags.options import add_option_flags, flag_of, options_from, require_decoder

if TYPE_CHECKING:
    from orbgrand import Formats
    from orbgrand_boards._export import Ip

EXAMPLE = "orbgrand export --preset large --max-n 256 --out ip"

# Each is a field of `CoreConfig` or of `Formats`, which check the values.
_PARAMETERS = {
    "limits": {
        "max_n": "Hold codes up to this length, a power of two from 8 (with gcd, 32) to 256.",
        "max_checks": "Hold codes with up to this many checks, n - k: 32, or 64 with gcd.",
        "max_list_size": "Hold lists of up to this many codewords. The most is 15, or 4 with gcd.",
        "codes": "Hold this many codes at once in a gcd core, a power of two up to 16.",
        "bit_llrs": "Give a gcd core a stream of bit LLRs, m_axis_llr.",
    },
    "widths": {
        "llr_bits": "Give an LLR this many bits, from 3 to 12. Above 8 it takes two bytes. The "
        "fraction stays, so each bit less halves the range.",
        "llr_fraction_bits": "Give this many of them to the fraction. An LLR is a log2 ratio.",
        "log_fraction_bits": "Give the log2 odds this many fraction bits, from 3 to 12.",
        "tag_bits": "Give a frame's tag this many bits, up to 32.",
    },
    "ports": {
        "check_masks": "Widen s_axis_tuser, so that each frame brings the mask on its check bits.",
    },
    "speed against area": {
        "llrs_per_beat": "Take this many LLRs in a cycle, a power of two up to 32, or 16 with gcd.",
        "engines": "Build this many search units, up to 8. Each searches one frame at a time.",
        "lanes": "Test this many guesses a cycle in each unit, a power of two from 2 to 512, or "
        "from 1 to 16 with gcd.",
        "count_rom": "Find ORBGRAND's query count from a ROM, not by a slow recount.",
        "accumulators": "Sum ORBGRAND's soft output of this many frames at once, up to 8.",
        "cells": "Give each accumulator this many log-adders, a power of two up to 32.",
        "slots": "Keep this many frames in flight, a power of two up to 256.",
    },
}
_LEAST_LLR_RANGE = 15  # in natural-log units; less than this clips LLRs that matter
_SWITCHES = (
    "count_rom",
    "bit_llrs",
    "check_masks",
)
_HARMLESS = (("parity", "auto"), ("noise_prior", 0))  # these have never needed --code
_NAMES = [name for group in _PARAMETERS.values() for name in group]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    add_preset_flag(parser, "fast, or large for a --code longer than 64")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("build", "ip"),
        metavar="DIR",
        help="Write into this folder (default %(default)s).",
    )
    parser.add_argument(
        "--synth-xilinx",
        action="store_true",
        help="Also synthesise the core for the 7 series with Yosys, and print the resources.",
    )
    _add_wrapper_flags(parser)
    group = parser.add_argument_group("place and route")
    group.add_argument(
        "--route",
        action="store_true",
        help="Also place and route the core on an ECP5 85F, and write report.json.",
    )
    group.add_argument(
        "--clock",
        type=float,
        metavar="MHZ",
        help="Route for this clock, and write it into the constraints. The default is the "
        "preset's on the ULX3S.",
    )
    group.add_argument("--seed", type=int, default=1, help="Give nextpnr this seed (default 1).")
    for title, members in _PARAMETERS.items():
        group = parser.add_argument_group(f"{title} (default: the preset's)")
        for name, meaning in members.items():
            if name in _SWITCHES:
                group.add_argument(
                    flag_of(name), action=argparse.BooleanOptionalAction, default=None, help=meaning
                )
            else:
                group.add_argument(
                    flag_of(name), dest=_dest(name), type=count, metavar="N", help=meaning
                )


def _dest(name: str) -> str:
    return "places" if name == "codes" else name  # `args.codes` are those of --code


def _add_wrapper_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fitting into a design")
    group.add_argument(
        "--name",
        default="orbgrand",
        help="Give this name to the top module and the files, and begin every other module, macro "
        "and function with it (default %(default)s).",
    )
    group.add_argument(
        "--in-order", action="store_true", help="Send results in the order of their frames."
    )
    group.add_argument(
        "--window",
        type=count,
        metavar="N",
        help="Hold this many frames for that, a power of two from 4 to 4096. The default is twice "
        "the slots, or 8 times for a gcd core.",
    )
    group.add_argument(
        "--message-stream",
        action="store_true",
        help="Add a stream of each frame's message as bytes, m_axis_message.",
    )
    group.add_argument(
        "--dma",
        action="store_true",
        help="Take buffers in which each frame follows a header, and give a buffer of results for "
        "each, as a DMA engine needs.",
    )
    # A group takes flags just as a parser does.
    fixed: Any = parser.add_argument_group(
        "built-in codes",
        "With --code the core decodes that code from reset, with no register write, and its limits "
        "shrink to suit. The other flags here set how. Several make a gcd core in which TDEST "
        "picks one, from 0.",
    )
    add_code_flags(fixed, required=False, several=True)
    add_option_flags(fixed, search_only=True)


def run(args: argparse.Namespace) -> None:
    """Write the files, and say what they hold."""
    from orbgrand import InputError
    from orbgrand_boards._export import check_route, export_core, usual_clock, xilinx_resources

    from .._terminal import print_table, progress, remark

    try:
        ip, preset = _chosen(args)
    except InputError as error:
        names = "|".join([*_NAMES, "window"])
        raise InputError(
            re.sub(rf"^({names})\b", lambda name: flag_of(name[1]), str(error))
        ) from None
    clock_mhz = usual_clock(preset) if args.clock is None else args.clock
    check_route(clock_mhz, args.seed)
    if warning := _range_warning(ip.config.formats):
        remark("warning", warning)

    with progress() as display:
        display.add_task("writing Verilog", total=None)
        paths = export_core(ip, args.out, clock_mhz)
    print_table(["parameter", "value"], [[n, str(v)] for n, v in ip.parameters.items()])
    print(f"Wrote {', '.join(map(str, paths))}.", flush=True)

    if args.synth_xilinx:
        with progress() as display:
            display.add_task("synthesising", total=None)
            resources = xilinx_resources(args.out, ip.name)
        counts = [f"{count:,}" for count in resources.values()]
        print_table(list(resources), [counts], title="Yosys synth_xilinx, 7 series, before routing")
    if args.route:
        _route(ip, args.out, clock_mhz, args.seed)


def _chosen(args: argparse.Namespace) -> tuple["Ip", str]:
    """Return what the flags describe, and the preset that it starts from."""
    from orbgrand import InputError, Options
    from orbgrand._decoders.config import preset_config
    from orbgrand._decoders.flat_config import customised
    from orbgrand_boards._export import Extras, Ip, limits_for, preset_for, usual_window
    from orbgrand_hw import settings_for

    has_several = max(len(args.codes), args.places or 1) > 1
    if has_several and not (args.preset or is_given(args.decoder)):
        args.decoder = "gcd"
    decoder = preset_config(args.preset).decoder if args.preset else str(args.decoder)
    require_decoder(args, decoder, f"preset {args.preset}")
    changes = {name: value for name in _NAMES if (value := getattr(args, _dest(name))) is not None}
    if codes := codes_from(args):
        changes = limits_for(codes, decoder) | changes
    else:
        _refuse_flags_of_a_code(args)
    limits = (changes["max_n"], changes["max_checks"]) if codes else ()
    preset = args.preset or preset_for(decoder, *limits)
    config, options = customised(preset_config(preset), changes), Options()
    if codes:
        options = options_from(args, bit_llrs=config.bit_llrs)
        if not is_given(args.list_size):
            options = replace(options, list_size=min(options.list_size, config.max_list_size))
    for code in codes:
        settings_for(config, code, options)  # refuses what this build cannot do

    if args.window is not None and not args.in_order:
        raise InputError("--window sizes the reorder buffer; add --in-order")
    window = usual_window(config) * args.in_order if args.window is None else args.window
    if args.window == 0:
        raise InputError("--in-order needs a --window of at least 4 frames, not 0")
    is_fixed = len(codes) == 1 == config.codes
    extras = Extras(
        window=window,
        message_stream=args.message_stream,
        dma=args.dma,
        code=codes[0] if is_fixed else None,
        preloaded=() if is_fixed else tuple(codes),
        options=options,
    )
    return Ip(config, extras, args.name), preset


def _refuse_flags_of_a_code(args: argparse.Namespace) -> None:
    from orbgrand import InputError

    given = {
        name: is_given(value := getattr(args, name)) and (name, value) not in _HARMLESS
        for name in OPTIONS
        if name in args and name not in ("decoder", *_NAMES)  # those choose the core
    }
    given |= {"generator": args.generator, "matrix_layout": args.matrix_layout != "auto"}
    if name := next((name for name in given if given[name]), None):
        raise InputError(f"{flag_of(name)} is for a code that is built in; add --code, or drop it")


def _route(ip: "Ip", folder: Path, clock_mhz: float, seed: int) -> None:
    from orbgrand import ToolError
    from orbgrand_boards._export import REPORT, route_core

    from .._terminal import print_table, progress

    with progress() as display:
        task = display.add_task("starting", total=3, completed=-1)
        report = route_core(
            ip, folder, clock_mhz, seed, lambda s: display.update(task, description=s, advance=1)
        )
    counts = (f"{report[name]:,}" for name in ("lut", "ff", "ram", "dsp"))
    print_table(
        ["clock MHz", "Fmax MHz", "LUT", "FF", "RAM", "DSP"],
        [[f"{clock_mhz:g}", f"{report['fmax_mhz']:.2f}", *counts]],
        title=f"{report['device']}, with the harness",
    )
    print(f"Wrote {folder / REPORT}.")
    if report["fmax_mhz"] < clock_mhz:
        raise ToolError(
            f"the core reaches {report['fmax_mhz']:g} MHz, short of its {clock_mhz:g} MHz clock; "
            f"try another --seed or a lower --clock, or read the critical path in {folder / REPORT}"
        )


def _range_warning(formats: "Formats") -> str | None:
    limit = formats.llr_max * formats.llr_step
    if limit >= _LEAST_LLR_RANGE:
        return None
    missing = math.ceil(math.log2(_LEAST_LLR_RANGE / limit))  # each bit doubles the range
    remedy = f"--llr-fraction-bits {formats.llr_fraction_bits - missing}"
    if missing > formats.llr_fraction_bits:
        remedy = "more --llr-bits"
    return (
        f"{formats.llr_bits}-bit LLRs with {formats.llr_fraction_bits} fraction bits saturate at "
        f"±{limit:.1f}, and below ±{_LEAST_LLR_RANGE} the error rate suffers; use {remedy}"
    )
