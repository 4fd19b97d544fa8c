"""Which decoder suits a code, and how long its search takes, measured on a few seeded frames."""

import math
from dataclasses import dataclass

import numpy as np

from .._codes.channel import transmit
from .._core.code import Code
from .._core.options import DecoderName, Options
from .._core.results import Status
from .._decoders.limits import holds
from .._engines import Engine, open_engine
from .overconfidence import overconfidence_note

# Beyond these the paper's decoder is the wrong tool: as measured, or as expected.
_MOST_ABANDONED, _MOST_CHECKS = 0.01, 20
_ABANDONS = (
    "The paper's decoder abandons noisy frames of this code, since so few patterns give a "
    "codeword. Try --decoder gcd, whose every guess is one"
)

_POINTS, _PAPER_FIRST_DB = 5, 3
_MOST_FRAMES, _MOST_VALUES = 2000, 1 << 21


@dataclass(frozen=True)
class Effort:
    """Queries a frame at one Eb/N0, and the shares of frames at the limit and not decoded right."""

    ebn0_db: int
    mean: float
    percentile_99: int
    at_limit: float
    wrong: float


@dataclass(frozen=True)
class Efforts:
    """Those of one decoder, and why it is not the paper's."""

    options: Options
    frames: int  # at each point
    points: list[Effort]
    reasons: list[str]


def suited_efforts(code: Code) -> Efforts:
    """Measure the paper's decoder if that suits the code, and otherwise GCD."""
    frames = min(_MOST_FRAMES, _MOST_VALUES // code.n)

    def measure(decoder: DecoderName, first_db: int, reasons: list[str]) -> Efforts:
        with open_engine(code, Options(decoder=decoder)) as engine:
            points = [_effort(engine, first_db + step, frames) for step in range(_POINTS)]
            return Efforts(engine.options, frames, points, reasons)

    if not (reasons := against_orbgrand(code)):
        paper = measure("orbgrand", _PAPER_FIRST_DB, [])
        if max(point.at_limit for point in paper.points) <= _MOST_ABANDONED:
            return paper
    return measure("gcd", math.floor(_cutoff_db(code)) - 1, reasons or [_ABANDONS])


def against_orbgrand(code: Code) -> list[str]:
    """Return what speaks against the paper's decoder, before any frame is decoded."""
    if not holds("orbgrand", "float", code.linear):
        return ["The paper's decoder cannot take a code of this size, so gcd is its default"]
    notes = [_ABANDONS * (len(code.linear.h) > _MOST_CHECKS), overconfidence_note(code, Options())]
    return [note for note in notes if note]


def _cutoff_db(code: Code) -> float:
    """Return the Eb/N0 at which the code's rate is the cutoff rate. Errors start to fall there.

    That is where (1 + z)^n = 2^(n - k), with z = exp(-Es/N0).
    """
    z = 2 ** (1 - code.k / code.linear.n) - 1
    return 10 * math.log10(-math.log(z) * code.n / code.k)


def _effort(engine: Engine, ebn0_db: int, frames: int) -> Effort:
    sent, llrs = transmit(engine.code, ebn0_db, frames)
    result = engine.decode(llrs)
    failed = (result.status == Status.ABANDONED) | (result.codeword != sent).any(axis=1)
    return Effort(
        ebn0_db=ebn0_db,
        mean=float(result.queries.mean()),
        percentile_99=int(np.percentile(result.queries, 99, method="higher")),
        at_limit=float(np.mean(np.asarray(result.at_limit))),
        wrong=float(failed.mean()),
    )
