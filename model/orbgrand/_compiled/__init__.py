"""The float and the bit-accurate model, compiled with Numba. The plain models specify them.

A batch passes through one kernel after another: ranking, search, list, untested mass, odds.
"""

import numpy as np

from ._fixed import decode_fixed_compiled
from ._float import decode_float_compiled

__all__ = ["decode_fixed_compiled", "decode_float_compiled"]

# Once glibc has freed one large block, it keeps that much spare memory. Otherwise it hands each
# batch's arrays back to the system, and the next batch pays for their pages again.
np.empty(1 << 24, np.uint8)
