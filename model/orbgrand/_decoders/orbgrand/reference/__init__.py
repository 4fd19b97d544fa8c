"""The specification of the paper's decoder, in plain NumPy."""
