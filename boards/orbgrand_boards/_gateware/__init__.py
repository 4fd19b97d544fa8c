"""The design between a board's UART pins and the core."""

from .top import BoardTop
from .uart import MIN_CYCLES_PER_BIT

__all__ = ["MIN_CYCLES_PER_BIT", "BoardTop"]
