"""How every flag that takes a count reads it."""

import argparse
from decimal import Decimal, DecimalException

_TOO_LARGE = 1 << 63


def count(text: str) -> int:
    """Read a whole number, which may be written as 1e6."""
    try:
        value = Decimal(text)
        if value.copy_abs() >= _TOO_LARGE:
            raise argparse.ArgumentTypeError(f"{text!r} is too large a number")
        if value == int(value):
            return int(value)
    except DecimalException:
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number such as 500 or 1e6, not {text!r}")
