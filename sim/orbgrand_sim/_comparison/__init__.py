"""Fixed point against float on the same frames, and every estimator against the exact posterior."""

from .exact import ExactPosterior
from .files import CSV_NAME, write_comparison
from .measure import Comparison, compare, sweep_formats
from .scores import Score

__all__ = [
    "CSV_NAME",
    "Comparison",
    "ExactPosterior",
    "Score",
    "compare",
    "sweep_formats",
    "write_comparison",
]
