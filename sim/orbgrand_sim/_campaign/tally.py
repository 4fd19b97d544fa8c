"""The counts of a run of frames, and what an experiment must offer to produce them."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Protocol


@dataclass(frozen=True)
class Tally:
    """`events` is what a point stops on. The experiment gives `counts` their meaning."""

    frames: int = 0
    events: int = 0
    counts: tuple[int, ...] = ()

    def __add__(self, other: "Tally") -> "Tally":
        counts = tuple(map(sum, zip_longest(self.counts, other.counts, fillvalue=0)))
        return Tally(self.frames + other.frames, self.events + other.events, counts)

    def __sub__(self, other: "Tally") -> "Tally":
        return self + Tally(-other.frames, -other.events, tuple(-count for count in other.counts))


@dataclass(frozen=True)
class Pace:
    """The least size of a task, and the time that it should take. Neither changes a result."""

    frames: int = 1
    seconds: float = 0.25  # long beside a message to a worker, short beside a user's patience


class Experiment(Protocol):
    """A measurement at one Eb/N0. It is pickled to the workers."""

    def measure(self, first: int, count: int, events: int) -> Tally:
        """Count these frames, but end with the one that brings the events to `events`."""
