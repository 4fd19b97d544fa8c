"""What the figures share: the published points, and the verdict on each of ours."""

import csv
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from orbgrand import Code, Options

from .._campaign.receivers import Receiver
from .._campaign.runner import Stop
from .._campaign.tally import Experiment, Tally
from .._output import plot


@dataclass(frozen=True, kw_only=True)
class Check:
    """One of our points beside the paper's curve."""

    figure: int
    curve: str
    metric: str
    x: float  # the mean prediction, or Eb/N0 in dB
    measured: float
    published: float
    distance: float  # a difference in Figures 1 and 2, a relative one in 3 and 4
    tolerance: float
    evidence: int  # the frames in the bin, or the events at the point
    checked: bool  # whether that is enough to hold it to the tolerance

    @property
    def failed(self) -> bool:
        """Whether it is checked and too far from the paper."""
        return self.checked and not abs(self.distance) <= self.tolerance


@dataclass(frozen=True)
class Decoders:
    """Where ORBGRAND runs. The paper's formula takes no account of an even code's parity."""

    engine: str = "fixed"
    preset: str | None = None
    port: str | None = None

    def receiver(self, code: Code, list_size: int = 1) -> Receiver:
        """Return the paper's decoder for a code."""
        options = Options(list_size=list_size, parity="off")
        return Receiver(code, options, None, self.engine, self.preset, self.port)


@dataclass(frozen=True)
class Run:
    """One point of a campaign, and how to read its tally."""

    name: str
    experiment: Experiment
    stop: Stop
    checks: Callable[[Tally], list[Check]]
    quick_frames: int = 2000  # the most that a quick run takes


class PaperFigure(ABC):
    """A figure: the runs that measure it, and its drawing."""

    title: str

    def __init__(self, number: int, data: str) -> None:
        self.number = number
        lines = files(__package__).joinpath(data).read_text().splitlines()
        rows = csv.DictReader(line for line in lines if not line.startswith("#"))
        self._published = [row for row in rows if row["figure"] == str(number)]

    @abstractmethod
    def runs(self, decoders: Decoders, seed: int) -> Iterator[Run]:
        """Yield the runs that give every published curve."""

    def draw(self, path: Path, checks: list[Check], engine: str) -> None:
        """Draw our points as lines, and the published ones as markers."""
        title = (
            f"Figure {self.number}: {self.title}\n"
            f"lines: orbgrand, {engine} engine; markers: Galligan, Yuan, Médard and Duffy"
        )
        with plot(path, title, 1, 2, (9.0, 4.6)) as panels:
            self._draw(panels, checks)

    @abstractmethod
    def _draw(self, panels: list[Any], checks: list[Check]) -> None: ...
