"""The flags that choose an engine."""

import argparse


def add_engine_flags(parser: argparse.ArgumentParser, default: str = "float") -> None:
    """Add --engine, --preset and --port."""
    parser.add_argument(
        "--engine",
        choices=["float", "fixed", "rtl", "board"],
        default=default,
        help="double precision, the bit-accurate model, the simulated RTL or a board "
        "(default %(default)s)",
    )
    add_preset_flag(parser, "the first of fast and large that holds the code")
    parser.add_argument("--port", metavar="DEVICE", help="the board's serial port")


def add_preset_flag(parser: argparse.ArgumentParser, default: str) -> None:
    """Add --preset. `default` says what its absence means."""
    parser.add_argument(
        "--preset", choices=["small", "fast", "large"], help=f"the core (default: {default})"
    )
