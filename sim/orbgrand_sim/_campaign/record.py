"""A campaign's files. `results.json` is also its checkpoint."""

import json
import time
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from orbgrand import InputError
from orbgrand._io import atomic_path

from .._output import plot, require_writable, write_csv
from . import calibration_files
from .error_rates import ErrorRates, Rates
from .on_chip import OnChipRates
from .resuming import first_difference
from .runner import Stop
from .tally import Tally

# Raise this when the layout changes, and also when a seed would give other frames.
FORMAT_VERSION = 1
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
        setting = {"format_version": FORMAT_VERSION} | {
            name: value
            for name, value in self._configuration.items()
            if name not in ("generator_sha256", "formats", "thresholds")
        }
        write_csv(self._folder / "results.csv", [row | setting for row in rows])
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
        if isinstance(self._experiment, OnChipRates):
            path = self._folder / "calibration.png"
            calibration_files.draw(path, title, self._experiment, self.tallies)
        curves = list(zip(*map(self.rates, sorted(self.tallies)), strict=True))
        with plot(self._folder / "results.png", title) as (axes,):
            ebn0 = sorted(self.tallies)
            for index, curve in enumerate(curves):
                threshold, colour = curve[0].threshold, f"C{index}"
                suffix = "" if threshold is None else f", threshold {threshold:g}"
                bler = [row.bler or None for row in curve]
                axes.plot(ebn0, bler, "o-", color=colour, label="BLER" + suffix)
                bounds = [(row.ebn0_db, row.bler_low, row.bler_high) for row in curve if row.errors]
                for bound in bounds:
                    axes.vlines(*bound, color=colour)
                if any(row.erasures for row in curve):
                    uer = [row.uer or None for row in curve]
                    axes.plot(ebn0, uer, "x--", color=colour, label="UER" + suffix)
            axes.plot(ebn0, [row.ber or None for row in curves[0]], ".:k", label="BER")
            if any(row.errors for curve in curves for row in curve):
                axes.set_yscale("log")
            axes.set(xlabel="Eb/N0 (dB)", ylabel="rate")
            axes.legend(fontsize=8)

    def _load(self, path: Path) -> None:
        remedy = "choose another --out folder, or delete that file"
        try:
            document = json.loads(path.read_bytes())
            if (found := document["format_version"]) != FORMAT_VERSION:
                raise InputError(f"{path} has format {found!r}, not {FORMAT_VERSION}; {remedy}")
            if difference := first_difference(document["configuration"], self._experiment):
                raise InputError(f"{path} holds a campaign whose {difference}; {remedy}")
            for point in document["checkpoint"]:
                self._restore(**point)
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise InputError(f"{path} is damaged or not a campaign's; {remedy}") from None

    def _restore(self, ebn0_db: float, stopped: str | None, **fields: Any) -> None:
        tally = Tally(fields["frames"], fields["events"], tuple(fields["counts"]))
        numbers = (tally.frames - 1, tally.events, *tally.counts)
        if not all(type(number) is int and number >= 0 for number in numbers):
            raise ValueError
        point = float(ebn0_db)
        self.tallies[point], self._stopped[point] = tally, stopped
        if not all(tally.events <= row.errors <= row.frames for row in self.rates(point)):
            raise ValueError
