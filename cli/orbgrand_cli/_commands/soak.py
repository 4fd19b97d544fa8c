"""`orbgrand soak`: the compiled RTL against the model, for as long as asked."""

import argparse

from orbgrand._decoders.cores import PRESET_NAMES

from .._flags.channel import add_seed_flag
from .._flags.counts import count

EXAMPLE = "orbgrand soak --preset fast --frames 100000"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "--preset",
        choices=["tiny", "tinygcd", *PRESET_NAMES],
        default="tiny",
        help="Check this build of the core. The default, tiny, is fast cut down to n = 16, "
        "which simulates quickly; tinygcd is gcd64llr cut down to n = 32.",
    )
    parser.add_argument(
        "--frames",
        type=count,
        default=10_000_000,
        metavar="N",
        help="Check at least this many frames (default 1e7).",
    )
    add_seed_flag(parser)
    parser.add_argument(
        "--first-trial",
        type=count,
        default=0,
        metavar="N",
        help="Start at this trial, to repeat a failure.",
    )


def run(args: argparse.Namespace) -> None:
    """Run trials until enough frames have passed, and say what they covered."""
    import numpy as np

    from orbgrand import Status
    from orbgrand._core.errors import require_range
    from orbgrand_sim._soak import CORES, soak

    from .._terminal import progress

    require_range("--first-trial", args.first_trial, 0, 2**31)
    config = CORES[args.preset]
    statuses, lists, longest = np.zeros(len(Status), np.int64), 0, 0
    with progress() as display:
        task = display.add_task("frames", total=args.frames)
        for output in soak(config, args.seed, args.first_trial):
            statuses += np.bincount(output.status, minlength=len(Status))
            lists += int((output.found > 1).sum())
            longest = max(longest, int(output.queries.max()))
            display.update(task, completed=int(statuses.sum()))
            if statuses.sum() >= args.frames:
                break
    decoded, erased, abandoned = statuses[:3]
    print(
        f"{args.preset}: {statuses.sum():,} frames equal the model in every bit: {decoded:,} "
        f"decoded, {erased:,} erased, {abandoned:,} abandoned, {lists:,} with several candidates, "
        f"up to {longest:,} queries."
    )
