"""The specification of the GCD decoder, in plain NumPy."""
