"""The counts of a run of frames, and what an experiment must offer to produce them."""

from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Protocol


@dataclass(frozen=True)
class Tally:
    """`events` is what a point stops on. The experiment gives `counts` and `extras` their meaning.

    extras: counts that an older file or board may lack. A sum keeps those that all its frames have.
    outdated: the frames that were decoded before the decoder's latest correction.
    """

    frames: int = 0
    events: int = 0
    counts: tuple[int, ...] = ()
    extras: dict[str, int] = field(default_factory=dict)
    outdated: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return self._plus(other, 1) if self.frames else other

    def __sub__(self, other: "Tally") -> "Tally":
        return self._plus(other, -1)

    def _plus(self, other: "Tally", sign: int) -> "Tally":
        if not other.frames:
            return self
        pairs = zip_longest(self.counts, other.counts, fillvalue=0)
        shared = [name for name in self.extras if name in other.extras]
        return Tally(
            self.frames + sign * other.frames,
            self.events + sign * other.events,
            tuple(ours + sign * theirs for ours, theirs in pairs),
            {name: self.extras[name] + sign * other.extras[name] for name in shared},
            self.outdated + sign * other.outdated,
        )


@dataclass(frozen=True)
class Pace:
    """The least size of a task, and the time that it should take. Neither changes a result."""

    frames: int = 1
    seconds: float = 0.25  # long beside a message to a worker, short beside a user's patience


class Experiment(Protocol):
    """A measurement at one Eb/N0. It is pickled to the workers."""

    def measure(self, first: int, count: int, events: int) -> Tally:
        """Count these frames, but end with the one that brings the events to `events`."""
