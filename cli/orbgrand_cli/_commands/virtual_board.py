"""`orbgrand virtual-board`: a board for those who have none."""

import argparse
from contextlib import closing, suppress

from orbgrand_boards._catalogue import board_names

from .._flags.engine import add_preset_flag

EXAMPLE = "orbgrand virtual-board ulx3s --preset small"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "board",
        nargs="?",
        default="icebreaker",
        choices=board_names(),
        help="Simulate the design of this board (default %(default)s).",
    )
    add_preset_flag(parser, "the one the board is meant for")
    parser.add_argument(
        "--on-chip",
        action="store_true",
        help="Simulate the design that `build --on-chip` makes, for `simulate --on-chip`.",
    )


def run(args: argparse.Namespace) -> None:
    """Print the port's name, and serve it until Ctrl-C."""
    from orbgrand_sim._simulators import VirtualBoard, virtual_identity

    identity = virtual_identity(args.board, args.preset, args.on_chip)
    with closing(VirtualBoard(identity)) as board, suppress(KeyboardInterrupt):
        print(
            f"Serving a virtual {args.board} with preset {identity.preset} on {board.port}\n"
            f"Try `orbgrand selftest --port {board.port}` in another terminal. Ctrl-C stops it.",
            flush=True,
        )
        board.serve()
