"""What the instrument's histograms show: the rates at every threshold, and the calibration."""

from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path

import numpy as np

from .._output import plot, write_csv
from .error_rates import confidence_interval
from .on_chip import OnChipRates
from .tally import Tally

FORMAT_VERSION = 1
_PLOTTED_BITS = 2  # the plot joins the bins of this many bits of log-odds
_PLOTTED_ERRORS = 5  # a point needs this many errors, seen or predicted


def write_table(path: Path, experiment: OnChipRates, tallies: Mapping[float, Tally]) -> None:
    """Write a row for each bin that holds a frame, with the rates at its top as the threshold."""
    bins, rows = experiment.bins, []
    for ebn0_db, tally in sorted(tallies.items()):
        right, wrong = experiment.histograms(tally)
        columns = bins.limits.tolist(), bins.centres.tolist(), right, wrong
        rows += [
            {
                "ebn0_db": ebn0_db,
                "threshold": limit,
                "p_error": centre,
                "right": rights,
                "wrong": wrongs,
                "frames": tally.frames,
                "bler": (tally.frames - delivered) / tally.frames,
                "uer": undetected / tally.frames,
                "format_version": FORMAT_VERSION,
            }
            for limit, centre, rights, wrongs, delivered, undetected in zip(
                *columns, accumulate(right), accumulate(wrong), strict=True
            )
            if rights or wrongs
        ]
    write_csv(path, rows)


def draw(path: Path, title: str, experiment: OnChipRates, tallies: Mapping[float, Tally]) -> None:
    """Plot the share of wrong decodings against their mean `p_error`, with 95% intervals."""
    centres = experiment.bins.centres
    groups = np.ceil(np.log2(np.maximum(centres, 2.0**-60)) / _PLOTTED_BITS)
    groups = (groups - groups.min()).astype(np.int64)
    with plot(path, title) as (axes,):
        lowest = 0.01
        for index, (ebn0_db, tally) in enumerate(sorted(tallies.items())):
            right, wrong = map(np.array, experiment.histograms(tally))
            parts = right + wrong, wrong, (right + wrong) * centres
            sums = np.array([np.bincount(groups, part) for part in parts])
            frames, errors, expected = sums[:, sums[1:].max(axis=0) >= _PLOTTED_ERRORS]
            predicted, colour = expected / frames, f"C{index}"
            measured = np.where(errors, errors / frames, np.nan)
            axes.plot(predicted, measured, "o", color=colour, label=f"{ebn0_db:g} dB")
            for at, count, among in zip(predicted, errors, frames, strict=True):
                axes.vlines(at, *confidence_interval(int(count), int(among)), color=colour)
            lowest = predicted.min(initial=lowest)
        span = (lowest / 4, 1)
        axes.plot(span, span, ":k")
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span)
        axes.set(xlabel="p_error", ylabel="share of wrong decodings")
        axes.legend(fontsize=8)
