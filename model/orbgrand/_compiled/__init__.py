"""The float and the bit-accurate model, compiled with Numba. The plain models specify them.

For ORBGRAND, a batch passes through one kernel after another: ranking, search, list, untested mass,
odds. For GCD, one kernel takes each ranked frame through elimination, search and odds.
"""

import numpy as np

from .channel import MAX_FRAMES, Channel
from .decoders import decode_fixed_compiled, decode_float_compiled

__all__ = ["MAX_FRAMES", "Channel", "decode_fixed_compiled", "decode_float_compiled"]

# Once glibc has freed one large block, it keeps that much spare memory. Otherwise it hands each
# batch's arrays back to the system, and the next batch pays for their pages again.
np.empty(1 << 24, np.uint8)
