"""Decoding a product code: the iteration over rows and columns, and a block's `p_error`."""

from .._core.product_code import ProductCode  # where the pickles of a release look for it

__all__ = ["ProductCode"]
