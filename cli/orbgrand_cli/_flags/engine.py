"""The flags that choose an engine."""

import argparse
from collections.abc import Sequence

from orbgrand._decoders.cores import PRESET_NAMES


def add_engine_flags(
    parser: argparse.ArgumentParser, default: str = "float", presets: Sequence[str] = PRESET_NAMES
) -> None:
    """Add --engine, --preset and --port."""
    parser.add_argument(
        "--engine",
        choices=["float", "fixed", "rtl", "board"],
        default=default,
        help="Decode in double precision (float), in the bit-accurate model (fixed), in the "
        "simulated RTL (rtl) or on a board (default %(default)s).",
    )
    add_preset_flag(parser, "the decoder's first that holds the code, apart from small", presets)
    parser.add_argument(
        "--port", metavar="DEVICE", help="Reach the board through this serial port."
    )


def add_preset_flag(
    parser: argparse.ArgumentParser, default: str, presets: Sequence[str] = PRESET_NAMES
) -> None:
    """Add --preset. `default` says what its absence means."""
    parser.add_argument(
        "--preset",
        choices=list(presets),
        help=f"Use this build of the core. The default is {default}.",
    )
