"""Running one point to its stop, on any workers."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

from orbgrand import ToolError
from orbgrand._core.errors import require_range
from orbgrand._numbered_frames import MAX_FRAMES

from .tally import Experiment, Pace, Tally
from .workers import Pending, WorkerLost, Workers

_FIRST_TASK_FRAMES = 16
_USUAL_PACE = Pace()
_GROWTH = 4
_LOSSES_IN_A_ROW = 3


@dataclass(frozen=True)
class Stop:
    """A point ends at this many events or frames, whichever comes first."""

    events: int
    frames: int

    def __post_init__(self) -> None:
        require_range("the number of errors", self.events, 1, MAX_FRAMES)
        require_range("the number of frames", self.frames, 1, MAX_FRAMES)

    def reason(self, tally: Tally) -> Literal["errors", "frames"] | None:
        """Say why a point has ended, if it has."""
        if tally.events >= self.events:
            return "errors"
        return "frames" if tally.frames >= self.frames else None

    def share_done(self, tally: Tally) -> float:
        """Return how far a point has come, from 0 to 1."""
        return min(max(tally.events / self.events, tally.frames / self.frames), 1)


def run_point(
    experiment: Experiment,
    stop: Stop,
    workers: Workers,
    tally: Tally | None = None,
    report: Callable[[Tally], None] = lambda tally: None,
    pace: Pace = _USUAL_PACE,
) -> Tally:
    """Go on from `tally` to the stop. `report` hears of each new tally: of frames 0 up to some."""
    tally = tally or Tally()
    tasks: deque[_Task] = deque()
    size, losses, horizon = max(_FIRST_TASK_FRAMES, pace.frames), 0, stop.frames
    while not stop.reason(tally):
        wanted = stop.events - tally.events
        first = tasks[-1].end if tasks else tally.frames
        try:
            while first < horizon and len(tasks) < workers.capacity:
                count = min(size, horizon - first)
                pending = workers.submit(partial(_timed, experiment, first, count, wanted))
                first += count
                tasks.append(_Task(first, wanted, pending))
            part, seconds = workers.result(tasks[0].pending)
        except WorkerLost:
            losses += 1
            if losses == _LOSSES_IN_A_ROW:
                raise ToolError("the workers keep dying; give each more memory") from None
            tasks.clear()
            continue
        if tasks.popleft().wanted != wanted and part.events >= wanted:
            # It left before the earlier tasks were counted, so it ran past the last event.
            size, horizon = part.frames, tally.frames + part.frames
            tasks.clear()
            continue
        tally, losses = tally + part, 0
        report(tally)
        size = max(pace.frames, int(part.frames * min(_GROWTH, pace.seconds / max(seconds, 1e-6))))
    return tally


class _Task(NamedTuple):
    end: int  # the number of the frame after its last
    wanted: int  # the events at which it ends early
    pending: Pending[tuple[Tally, float]]


def _timed(experiment: Experiment, first: int, count: int, events: int) -> tuple[Tally, float]:
    start = time.perf_counter()
    return experiment.measure(first, count, events), time.perf_counter() - start
