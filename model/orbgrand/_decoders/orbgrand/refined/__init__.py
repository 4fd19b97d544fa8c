"""The float engine beyond the paper: estimators, orders, stopping by confidence and bit LLRs."""

from .refined_decoder import RefinedDecoder
from .trellis import MAX_TRELLIS_CHECKS

__all__ = ["MAX_TRELLIS_CHECKS", "RefinedDecoder"]
