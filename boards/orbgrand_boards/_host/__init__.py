"""The host's end of the serial link."""

from .driver import Driver
from .engine import BoardEngine
from .meter import BoardMeter
from .selftest import cases, count_differences, replay_cycles, usual_code

__all__ = [
    "BoardEngine",
    "BoardMeter",
    "Driver",
    "cases",
    "count_differences",
    "replay_cycles",
    "usual_code",
]
