"""`reference`, compiled with Numba.

One kernel takes each ranked frame through elimination, search and odds.
"""
