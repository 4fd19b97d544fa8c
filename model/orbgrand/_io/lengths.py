"""The lengths that a frame may have."""

from collections.abc import Collection

import numpy as np

from .._core.types import Ints

_MOST_LISTED = 32


class Lengths:
    """One length, a set of them or a range. `only` is None if there are several."""

    def __init__(self, n: int | Collection[int]) -> None:
        given = n if isinstance(n, Collection) else [n]
        self._all = sorted(set(map(int, given)))
        self._set = frozenset(self._all)
        self.is_range = len(self._all) > _MOST_LISTED
        self.longest: int = self._all[-1]
        self.only = self.longest if len(self._all) == 1 else None

    def __contains__(self, length: int) -> bool:
        return length in self._set

    def __str__(self) -> str:
        *others, last = self._all
        if self.is_range:
            step = last - others[-1]
            return f"{others[0]:,} to {last:,}" + f" in steps of {step}" * (step > 1)
        return f"{', '.join(map(str, others))} or {last}" if others else str(last)


def padded(values: np.ndarray, lengths: Ints, n: int) -> np.ndarray:
    """Return frames x n, from the values of one frame after another."""
    if len(values) == len(lengths) * n:
        return values.reshape(-1, n)
    frames = np.zeros((len(lengths), n), values.dtype)
    frames[np.arange(n) < lengths[:, None]] = values
    return frames
