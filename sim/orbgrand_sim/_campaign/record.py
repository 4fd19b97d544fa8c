"""A campaign's files. `results.json` is also its checkpoint."""

import json
import time
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from orbgrand import InputError
from orbgrand._io import atomic_path

from .._output import require_writable
from . import calibration_files, rate_files
from .error_rates import ErrorRates, Rates
from .on_chip import OnChipRates
from .resuming import first_difference
from .runner import Stop
from .tally import Tally

# Raise this when the layout changes, and also when a seed would give other frames.
FORMAT_VERSION = 2
_CHECKPOINT_SECONDS = 2


class Record:
    """The tallies of one configuration by Eb/N0, kept in `folder` if there is one."""

    def __init__(self, experiment: ErrorRates, stop: Stop, folder: Path | None) -> None:
        self._experiment, self._stop, self._folder = experiment, stop, folder
        self._configuration = experiment.configuration
        self.tallies: dict[float, Tally] = {}
        self._stopped: dict[float, str | None] = {}
        self._saved = time.monotonic()
        if folder is not None:
            require_writable(folder / "results.json")
            if (folder / "results.json").exists():
                self._load(folder / "results.json")

    @property
    def frames(self) -> int:
        """The frames of every point."""
        return sum(tally.frames for tally in self.tallies.values())

    @property
    def outdated_frames(self) -> int:
        """Those of them that were decoded before the decoder's latest correction."""
        return sum(tally.outdated for tally in self.tallies.values())

    def update(self, ebn0_db: float, tally: Tally) -> None:
        """Take a point's latest tally. Save when the point ends, and every few seconds."""
        self.tallies[ebn0_db] = tally
        self._stopped[ebn0_db] = ended = self._stop.reason(tally)
        if ended or time.monotonic() > self._saved + _CHECKPOINT_SECONDS:
            self.save()

    def rates(self, ebn0_db: float) -> list[Rates]:
        """Return a point's row for each threshold."""
        return replace(self._experiment, ebn0_db=ebn0_db).rates(self.tallies[ebn0_db])

    def save(self) -> None:
        """Write `results.json` and `results.csv`, and the instrument's `calibration.csv`."""
        self._saved = time.monotonic()
        if self._folder is None or not self.tallies:
            return
        points = sorted(self.tallies)
        rows = [
            asdict(rates) | {"stopped": self._stopped[point]}
            for point in points
            for rates in self.rates(point)
        ]
        document = {
            "format_version": FORMAT_VERSION,
            "orbgrand_version": version("orbgrand"),
            "revision": self._experiment.receiver.revision,
            "configuration": self._configuration,
            "stop": {"errors": self._stop.events, "max_frames": self._stop.frames},
            "results": rows,
            "checkpoint": [
                {"ebn0_db": point, "stopped": self._stopped[point], **asdict(self.tallies[point])}
                for point in points
            ],
        }
        with atomic_path(self._folder / "results.json") as scratch:
            scratch.write_text(json.dumps(document, indent=1) + "\n")
        rate_files.write_table(self._folder / "results.csv", rows, self._configuration)
        if isinstance(self._experiment, OnChipRates):
            path = self._folder / "calibration.csv"
            calibration_files.write_table(path, self._experiment, self.tallies)

    def draw(self) -> None:
        """Write `results.png`, and the instrument's `calibration.png`."""
        if self._folder is None:
            return
        receiver = self._experiment.receiver
        title = f"{receiver.code.name}, {receiver.label}"
        title += ", Rayleigh fading" * (self._experiment.channel == "rayleigh")
        if outdated := self.outdated_frames:
            title += f"\n{outdated:,} of {self.frames:,} frames are from before a correction"
        if isinstance(self._experiment, OnChipRates):
            path = self._folder / "calibration.png"
            calibration_files.draw(path, title, self._experiment, self.tallies)
        points = [self.rates(point) for point in sorted(self.tallies)]
        rate_files.draw(self._folder / "results.png", title, points)

    def _load(self, path: Path) -> None:
        remedy = "choose another --out folder, or delete that file"
        try:
            document = _migrated(json.loads(path.read_bytes()))
            if (found := document["format_version"]) != FORMAT_VERSION:
                raise InputError(f"{path} has format {found!r}, not {FORMAT_VERSION}; {remedy}")
            if difference := first_difference(document["configuration"], self._experiment):
                raise InputError(f"{path} holds a campaign whose {difference}; {remedy}")
            revision, ours = document["revision"], self._experiment.receiver.revision
            if revision > ours:
                raise InputError(f"{path} is from a later decoder; upgrade orbgrand, or {remedy}")
            for point in document["checkpoint"]:
                self._restore(**point | ({"outdated": point["frames"]} if revision < ours else {}))
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise InputError(f"{path} is damaged or not a campaign's; {remedy}") from None

    def _restore(self, ebn0_db: float, stopped: str | None, **fields: Any) -> None:
        counts = tuple(fields["counts"])
        tally = Tally(
            fields["frames"], fields["events"], counts, fields["extras"], fields["outdated"]
        )
        shares = tally.outdated, tally.frames - tally.outdated
        numbers = (tally.frames - 1, tally.events, *counts, *tally.extras.values(), *shares)
        if not all(type(number) is int and number >= 0 for number in numbers):
            raise ValueError
        point = float(ebn0_db)
        self.tallies[point], self._stopped[point] = tally, stopped
        if not all(tally.events <= row.errors <= row.frames for row in self.rates(point)):
            raise ValueError


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """Bring format 1, which had no revision and no extra counts, to format 2."""
    if document["format_version"] != 1:
        return document
    points = [point | {"extras": {}, "outdated": 0} for point in document["checkpoint"]]
    return document | {"format_version": 2, "revision": 0, "checkpoint": points}
