"""A code that takes little memory, since `crc:any` makes one for each length that it meets."""

import zlib
from functools import cached_property

import numpy as np

from .code import Code
from .types import Bits

_SMALL = 1 << 16  # bytes


class LeanCode(Code):
    """A long code of high rate keeps `g` compressed: no decoder needs those k x n bytes."""

    def __init__(self, code: Code) -> None:
        super().__init__(code.h, code.g, code.name, code._framing)

    @property
    def g(self) -> Bits:
        if not isinstance(self._g, bytes):
            return self._g
        packed = np.frombuffer(zlib.decompress(self._g), np.uint8).reshape(self.k, -1)
        g = np.unpackbits(packed, axis=1, count=self.n)
        g.setflags(write=False)
        return g

    @g.setter
    def g(self, g: Bits) -> None:
        is_large = g.size > _SMALL and len(g) > len(self.h)
        self._g: Bits | bytes = zlib.compress(np.packbits(g, 1).tobytes(), 1) if is_large else g

    @cached_property
    def _unframed(self) -> Code | None:
        linear = super()._unframed
        return linear and LeanCode(linear)
