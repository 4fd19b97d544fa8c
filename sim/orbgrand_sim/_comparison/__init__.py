"""Fixed point against float on the same frames, and every estimator against the exact posterior."""

from ._files import CSV_NAME, write_comparison
from ._measure import Comparison, compare, sweep_formats

__all__ = ["CSV_NAME", "Comparison", "compare", "sweep_formats", "write_comparison"]
