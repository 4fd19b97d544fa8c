"""The second core's own blocks: every guess is a codeword. The model's `gcd.reference` specifies them."""

from .sizes import GcdSizes

__all__ = ["GcdSizes"]
