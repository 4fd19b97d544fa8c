"""The flags that say which noisy frames to draw."""

import argparse
from decimal import Decimal, DecimalException

_MAX_POINTS = 1000
CHANNELS = {"awgn": "AWGN", "rayleigh": "Rayleigh fading and AWGN"}


def add_ebn0_flag(parser: argparse.ArgumentParser) -> None:
    """Add the flag that `ebn0_from` reads."""
    parser.add_argument(
        "--ebn0",
        required=True,
        nargs="+",
        type=_points,
        metavar="DB",
        help="Measure at these values of Eb/N0 in dB, given as FIRST:STEP:LAST or as a list "
        "such as 3,4.5. Write a negative start as --ebn0=-1:1:3.",
    )


def ebn0_from(args: argparse.Namespace) -> list[float]:
    """Return the points in the order given, each once."""
    return list(dict.fromkeys(point for points in args.ebn0 for point in points))


def add_channel_flag(parser: argparse.ArgumentParser) -> None:
    """Add --channel."""
    parser.add_argument(
        "--channel",
        choices=list(CHANNELS),
        default="awgn",
        help="Add Gaussian noise alone (awgn, the default), or after fading each bit by a gain of "
        "its own, which the receiver knows (rayleigh).",
    )


def add_seed_flag(parser: argparse.ArgumentParser) -> None:
    """Add --seed."""
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="S",
        help="Draw the words and the noise from this seed (default 0).",
    )


def _points(text: str) -> list[float]:
    from orbgrand._codes import MAX_EBN0_DB

    points: list[Decimal] = []
    try:
        for part in text.split(","):
            numbers = [Decimal(number) for number in part.split(":")]
            first, step, last = (numbers[0], Decimal(1), numbers[0]) if ":" not in part else numbers
            if not all(abs(number) <= MAX_EBN0_DB for number in numbers):
                raise argparse.ArgumentTypeError(
                    f"{part} lies outside -{MAX_EBN0_DB} to {MAX_EBN0_DB} dB"
                )
            if not step or not 0 <= (last - first) / step < _MAX_POINTS:
                raise argparse.ArgumentTypeError(
                    f"steps of {step} do not lead from {first} to {last} within {_MAX_POINTS:,} "
                    "points; the order is FIRST:STEP:LAST"
                )
            points += [first + index * step for index in range(int((last - first) / step) + 1)]
    except (DecimalException, ValueError):
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; write 2:0.5:5 or 3,4.5") from None
    return [float(point) + 0.0 for point in points]  # adding 0 turns -0 into 0
