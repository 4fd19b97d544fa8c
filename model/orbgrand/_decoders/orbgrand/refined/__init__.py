"""The float engine beyond the paper: estimators, orders, stopping by confidence and bit LLRs.

Numba checks a cached kernel against its own file alone. After editing one that another file calls,
delete this folder's `__pycache__`.
"""

from .refined_decoder import RefinedDecoder
from .trellis import MAX_TRELLIS_CHECKS

__all__ = ["MAX_TRELLIS_CHECKS", "RefinedDecoder"]
