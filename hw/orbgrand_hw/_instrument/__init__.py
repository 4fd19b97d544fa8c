"""The instrument: a source of noisy frames, and counters of their results, round any core."""

from .instrument import Instrument, InstrumentedDecoder
from .ports import BINS, RECORD, TOTALS, control_layouts, control_members
from .writes import Writes, counts_from, run_writes, table_writes

__all__ = [
    "BINS",
    "RECORD",
    "TOTALS",
    "Instrument",
    "InstrumentedDecoder",
    "Writes",
    "control_layouts",
    "control_members",
    "counts_from",
    "run_writes",
    "table_writes",
]
