"""The Amaranth RTL of the core."""
