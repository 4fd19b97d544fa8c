"""The float and the bit-accurate model, compiled with Numba. The plain models specify them.

A batch passes through one kernel after another: ranking, search, list, untested mass, odds.
"""

from ._fixed import decode_fixed_compiled
from ._float import decode_float_compiled

__all__ = ["decode_fixed_compiled", "decode_float_compiled"]
