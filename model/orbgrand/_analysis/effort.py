"""How long the search of a code takes, measured on a few seeded frames."""

from dataclasses import dataclass

import numpy as np

from .._codes.channel import transmit
from .._core.results import Status
from .._engines import Engine


@dataclass(frozen=True)
class Effort:
    """Queries a frame at one Eb/N0, and the shares of frames abandoned and not decoded right."""

    mean: float
    percentile_99: int
    abandoned: float
    wrong: float


def search_effort(engine: Engine, ebn0_db: float, frames: int) -> Effort:
    """Send frames over BPSK and AWGN, and decode them."""
    sent, llrs = transmit(engine.code, ebn0_db, frames)
    result = engine.decode(llrs)
    abandoned = result.status == Status.ABANDONED
    return Effort(
        mean=float(result.queries.mean()),
        percentile_99=int(np.percentile(result.queries, 99, method="higher")),
        abandoned=float(abandoned.mean()),
        wrong=float((abandoned | (result.codeword != sent).any(axis=1)).mean()),
    )
