"""`orbgrand decode`: a file of LLRs in, codewords and their error probabilities out."""

import argparse
from pathlib import Path

from ..._flags.capture import add_capture_flags
from ..._flags.code import add_code_flags
from ..._flags.engine import add_engine_flags
from ..._flags.options import add_option_flags

EXAMPLE = "orbgrand decode llrs.npy --code ebch:64,51 --threshold 0.01 --out results.npz"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "llrs",
        metavar="LLRS",
        help="Read natural-log LLRs, positive for bit 0, from this .npy, .npz, .mat, .xlsx, CSV "
        "or text file. It holds a frame in each row, or one stream. FILE:NAME picks an "
        "array, and - is standard input.",
    )
    add_code_flags(parser, several=True)
    parser.add_argument(
        "--code-index",
        metavar="FILE",
        help="Read the number of each frame's code from this file, one a line. Without it, a row's "
        "length chooses.",
    )
    parser.add_argument(
        "--check-mask",
        metavar="HEX|FILE",
        help="The sender XORed this onto the check bits, the first of them highest. Give one "
        "value, or a text file with one for each frame.",
    )
    add_engine_flags(parser)
    add_option_flags(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="Write the results to this .npz or .csv file, in place of a table on the screen.",
    )
    parser.add_argument(
        "--words",
        choices=["bits", "hex"],
        default="bits",
        help="Show words this way in the table and CSV. The default is bits, but a spreadsheet "
        "keeps only hex whole.",
    )
    parser.add_argument(
        "--live",
        action="store_true",
        help="Decode frames as they arrive, and print a line for each at once, with --out too. "
        "Ctrl-C keeps every frame so far.",
    )
    _add_protocol_flags(parser)
    add_capture_flags(parser)


def _add_protocol_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what the protocol knows", "Positions count from 0.")
    group.add_argument(
        "--unknown",
        action="append",
        metavar="POSITIONS",
        help="The values at these positions say nothing, as in 49-55 or 3,8-15.",
    )
    group.add_argument(
        "--known",
        action="append",
        metavar="POSITIONS=BITS",
        help="These bits are certain, as in 0-4=10001 or 0-4=10001,9=0.",
    )
    group.add_argument(
        "--destuff",
        action="store_true",
        help="Each row is all that lies between two HDLC flags, with a 0 after every five 1s. The "
        "results are without those bits.",
    )


def run(args: argparse.Namespace) -> None:
    """Decode a file, or a stream as it arrives."""
    from .job import run_job

    run_job(args)
