"""The instrument, which makes frames and counts results on the chip: its tables and its model."""

from .counts import Counts
from .formats import (
    BIN_BITS,
    DRAW_BITS,
    GROUP,
    MAX_RUN,
    RUN_BITS,
    SEED_BITS,
    STREAMS,
    WORD_BITS,
    XOROSHIRO,
)
from .meter import Meter, ModelMeter
from .odds_bins import OddsBins
from .trial import Trial

__all__ = [
    "BIN_BITS",
    "DRAW_BITS",
    "GROUP",
    "MAX_RUN",
    "RUN_BITS",
    "SEED_BITS",
    "STREAMS",
    "WORD_BITS",
    "XOROSHIRO",
    "Counts",
    "Meter",
    "ModelMeter",
    "OddsBins",
    "Trial",
]
