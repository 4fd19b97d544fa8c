"""`orbgrand virtual-board`: a board for those who have none."""

import argparse
from contextlib import closing, suppress

from orbgrand_boards._catalogue import board_names

from ._engine_flags import add_preset_flag

EXAMPLE = "orbgrand virtual-board ulx3s --preset small"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    parser.add_argument(
        "board",
        nargs="?",
        default="icebreaker",
        choices=board_names(),
        help="whose design to simulate (default %(default)s)",
    )
    add_preset_flag(parser, "the one the board is meant for")


def run(args: argparse.Namespace) -> None:
    """Print the port's name, and serve it until Ctrl-C."""
    from orbgrand_sim._virtual_board import VirtualBoard, virtual_identity

    identity = virtual_identity(args.board, args.preset)
    with closing(VirtualBoard(identity)) as board, suppress(KeyboardInterrupt):
        print(
            f"Serving a virtual {args.board} with preset {identity.preset} on {board.port}\n"
            f"Try `orbgrand selftest --port {board.port}` in another terminal. Ctrl-C stops it.",
            flush=True,
        )
        board.serve()
