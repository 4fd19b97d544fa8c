"""Pipelines, buffers, memories and arithmetic that know nothing of decoding."""

from .fifo import Fifo, buffered, never_waits
from .memories import ram
from .pipeline import Pipeline, fired, xor_all
from .rules import checking_rules, require
from .timeline import Timeline

__all__ = [
    "Fifo",
    "Pipeline",
    "Timeline",
    "buffered",
    "checking_rules",
    "fired",
    "never_waits",
    "ram",
    "require",
    "xor_all",
]
