"""`reference`, compiled with Numba.

A batch passes through one kernel after another: ranking, search, list, untested mass, odds.
"""
