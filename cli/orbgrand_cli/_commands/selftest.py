"""`orbgrand selftest`: an attached board against the model."""

import argparse
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from .._flags.channel import add_seed_flag
from .._flags.code import code_lister
from .._flags.counts import count

if TYPE_CHECKING:
    from orbgrand_boards._host import Driver

EXAMPLE = "orbgrand selftest --port /dev/ttyUSB1"

_FRAMES, _REPLAY_FRAMES, _EBN0_DB, _PASSES = 100, 20_000, 5.5, 101


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "--port", required=True, metavar="DEVICE", help="Reach the board through this serial port."
    )
    parser.add_argument(
        "--frames",
        type=count,
        metavar="N",
        help=f"Decode this many frames in each case (default {_FRAMES}), or replay this many "
        f"(default {_REPLAY_FRAMES}).",
    )
    add_seed_flag(parser)
    replay = parser.add_argument_group("throughput, on a board with a replay store")
    replay.add_argument(
        "--replay", action="store_true", help="Loop stored frames through the core at full speed."
    )
    replay.add_argument(
        "--code",
        type=code_lister(parser),
        help="Replay this code, such as crc:64,56,poly=0x107. The default is the longest "
        "extended BCH code that the core holds, up to ebch:128,113.",
    )
    replay.add_argument(
        "--ebn0",
        type=float,
        metavar="DB",
        help=f"Draw the frames at this Eb/N0 (default {_EBN0_DB}).",
    )
    replay.add_argument(
        "--passes",
        type=count,
        metavar="N",
        help=f"Decode each frame this many times (default {_PASSES}).",
    )


def run(args: argparse.Namespace) -> None:
    """Say what is on the port, check it, and fail if it differs from the model."""
    from orbgrand import InputError
    from orbgrand._core.errors import require_range
    from orbgrand_boards._host import Driver

    if not args.replay and (args.code, args.ebn0, args.passes) != (None, None, None):
        raise InputError("--code, --ebn0 and --passes are for replay; add --replay or drop them")
    if args.frames is None:
        args.frames = _REPLAY_FRAMES if args.replay else _FRAMES
    require_range("--frames", args.frames, 1, 10**9)
    require_range("--seed", args.seed, 0, 2**63 - 1)
    with closing(Driver(args.port)) as driver:
        config, clock_hz = driver.config, driver.identity.clock_hz
        print(
            f"{args.port}: preset {driver.identity.preset}, n <= {config.max_n}, "
            f"n - k <= {config.max_checks}, "
            + (f"{clock_hz / 1e6:g} MHz, {driver.baud:,} baud" if clock_hz else "simulated")
        )
        driver.identity.check_arithmetic("compare the board with the model bit for bit")
        (_replay if args.replay else _compare)(driver, args)
        if driver.faults:
            print(f"The link recovered from {driver.faults:,} faults; check the cable.")


def _compare(driver: "Driver", args: argparse.Namespace) -> None:
    from orbgrand import ToolError
    from orbgrand_boards._host import cases, count_differences

    from .._terminal import print_table, progress

    checks = cases(driver)
    total = len(checks) * args.frames
    with progress() as display:
        advance = partial(display.advance, display.add_task("decoding", total=total))
        counts = [count_differences(driver, c, args.frames, args.seed, advance) for c in checks]
    print_table(
        ["case", "code", "frames", "differ"],
        [
            [case.purpose, case.code.name, f"{args.frames:,}", f"{differing:,}"]
            for case, differing in zip(checks, counts, strict=True)
        ],
    )
    if any(counts):
        raise ToolError(
            f"{sum(counts):,} of {total:,} frames differ from the model; rebuild the bitstream, "
            "with a lower --clock if it fails again"
        )
    print(f"All {total:,} frames equal the model in every bit.")


def _replay(driver: "Driver", args: argparse.Namespace) -> None:
    from orbgrand import make_code
    from orbgrand_boards._host import replay_cycles, usual_code

    from .._terminal import print_table, progress

    code = usual_code(driver.config) if args.code is None else make_code(args.code).linear
    ebn0_db = _EBN0_DB if args.ebn0 is None else args.ebn0
    passes = _PASSES if args.passes is None else args.passes
    with progress() as display:
        advance = partial(display.advance, display.add_task("replaying", total=args.frames))
        cycles = replay_cycles(
            driver,
            code,
            ebn0_db,
            frames=args.frames,
            passes=passes,
            seed=args.seed,
            on_frames=advance,
        )
    per_frame = cycles / (args.frames * passes)
    row = {
        "code": code.name,
        "Eb/N0": f"{ebn0_db:g}",
        "frames": f"{args.frames:,}",
        "passes": f"{passes:,}",
        "cycles": f"{cycles:,}",
        "cycles a frame": f"{per_frame:,.2f}",
    }
    if clock_hz := driver.identity.clock_hz:
        row["Mb/s"] = f"{code.k * clock_hz / per_frame / 1e6:,.1f}"
    print_table(list(row), [list(row.values())])
    print("The checksums of the results equal the model's.")
