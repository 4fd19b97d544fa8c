"""Decoding a product code: the iteration over rows and columns, and a block's `p_error`."""
