"""The GCD core's own blocks. The model's `gcd.reference` specifies them."""
