"""The checks by which frames can still be judged when some positions say nothing."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._core.code import Code
from .._core.errors import InputError
from .._core.masks import mask_rows
from .._core.product_code import ProductCode


def ignoring(code: Code, unknown: Iterable[int]) -> Code | None:
    """Return the code of the same frames with any bits at these positions, if it has a check."""
    if not (positions := sorted(at for at in unknown if at < code.linear.n)):
        return code
    if isinstance(code, ProductCode):
        return None
    h, framing = code.h, code._framing
    for at in positions:
        for row in np.flatnonzero(h[:, at])[:1]:
            h = np.delete(h ^ np.outer(h[:, at], h[row]), row, axis=0)
    if len(h) == framing.fillers:
        return None
    with suppress(InputError):  # a code that takes no mask is given none
        framing = replace(framing, mask_rows=mask_rows(code))
    return Code(h, Code.from_parity_check(h).g, code.name, framing)
