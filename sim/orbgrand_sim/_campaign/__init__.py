"""Monte Carlo campaigns whose numbers depend on the seed alone.

Frames are numbered, counts are whole numbers, and a point ends at the very frame that completes its
errors. So neither the workers, nor the size of their tasks, nor an interruption changes a result.
"""

from .error_rates import ErrorRates, Rates
from .on_chip import OnChipRates
from .receivers import Receiver
from .record import Record
from .runner import Stop, run_point
from .tally import Tally
from .worker_choice import open_workers
from .workers import Workers

__all__ = [
    "ErrorRates",
    "OnChipRates",
    "Rates",
    "Receiver",
    "Record",
    "Stop",
    "Tally",
    "Workers",
    "open_workers",
    "run_point",
]
