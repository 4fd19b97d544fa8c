"""The second core's own blocks: every guess is a codeword. `gcd_search` specifies them."""

from .sizes import GcdSizes

__all__ = ["GcdSizes"]
