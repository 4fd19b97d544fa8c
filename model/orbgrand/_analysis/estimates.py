"""The estimate that the paper sets its own beside."""

import numpy as np

from .._core.results import Decoding
from .._core.types import Reals


def forney(decoding: Decoding) -> Reals:
    """Return Forney's estimate of `p_error`, which takes the list to hold the word sent."""
    shares = np.sort(decoding.p_candidate, axis=1)
    rivals = shares[:, :-1].sum(axis=1)
    total = rivals + shares[:, -1]
    estimate: Reals = np.divide(rivals, total, out=np.ones_like(total), where=total > 0)
    return estimate
