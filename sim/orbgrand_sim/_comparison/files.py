"""A comparison as a CSV file and a plot."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from .._output import plot, write_csv
from .measure import Comparison
from .scores import Score, relative_change

CSV_NAME = "compare.csv"
_FORMAT_VERSION = 1
_PLOTTED_ERRORS = 10  # a calibration bin with fewer is mostly noise


def write_comparison(folder: Path, comparisons: Sequence[Comparison]) -> list[Path]:
    """Write the table and the plot, and return their paths."""
    table, image = folder / CSV_NAME, folder / "compare.png"
    rows = [_setting(point) | row for point in comparisons for row in _rows(point)]
    # The columns that are newer than the format come last.
    blank = dict.fromkeys(name for row in rows for name in row)
    first = comparisons[0]
    added = {name: getattr(first.options, name) for name in ("decoder", "order", "stop_margin")}
    write_csv(table, [blank | row | added for row in rows])
    title = (
        f"{first.code.name}, {first.options.decoder.upper()}, list size {first.options.list_size}, "
        f"{first.unquantised.frames:,} frames a point"
    )
    with plot(image, title, 2, 2, (9.6, 7.2)) as panels:
        _draw(sorted(comparisons, key=lambda point: point.ebn0_db), *panels)
    return [table, image]


def _setting(point: Comparison) -> dict[str, object]:
    return {
        "format_version": _FORMAT_VERSION,
        "code": point.code.name,
        "list_size": point.options.list_size,
        "max_queries": point.options.max_queries,
        "parity": point.options.parity,
        "seed": point.seed,
        "ebn0_db": point.ebn0_db,
    }


def _rows(point: Comparison) -> Iterator[dict[str, object]]:
    yield {"stage": "float", **_scores(point.unquantised)}
    arithmetic = [fixed for _, fixed in point.stages]
    for stage in point.rows:
        is_fixed = stage in arithmetic
        yield {
            "stage": "arithmetic" if is_fixed else "quantisation",
            **_scores(stage.score),
            "llr_bits": stage.formats.llr_bits,
            "llr_fraction_bits": stage.formats.llr_fraction_bits,
            "log_fraction_bits": stage.formats.log_fraction_bits if is_fixed else None,
            "bler_change": stage.bler_change,
            "brier_change": stage.brier_change,
            "log_odds_error": stage.gap.log_odds_error,
            "lowest_ratio": stage.gap.lowest_ratio,
        }
    for name, excess in point.estimators.items():
        yield {
            "stage": "estimator",
            "frames": excess.frames,
            "predicted": excess.predicted,
            "brier": excess.brier,
            "brier_change": point.above_exact(name),
            "estimator": name,
        }


def _scores(score: Score) -> dict[str, object]:
    return {
        "frames": score.frames,
        "errors": score.errors,
        "bler": score.bler,
        "predicted": score.predicted,
        "brier": score.brier,
        "calibration_error": score.calibration.error,
    }


def _draw(points: Sequence[Comparison], bler: Any, brier: Any, odds: Any, calibration: Any) -> None:
    """Show each stage against float. The scores themselves would lie on top of each other."""
    ebn0 = [point.ebn0_db for point in points]
    middle = points[(len(points) - 1) // 2]
    names = {id(fixed): f"{llrs.name} {fixed.name}" for llrs, fixed in middle.stages}
    width = 0.8 / len(middle.rows)

    for index, stage in enumerate(middle.rows):
        stages, is_fixed = [point.rows[index] for point in points], id(stage) in names
        colour, label = f"C{index}", names.get(id(stage), f"{stage.name}, float sums")
        places = np.arange(len(points)) - 0.4 + (index + 0.5) * width
        for axes, score in ((bler, attrgetter("bler")), (brier, attrgetter("brier"))):
            changes = [
                100 * relative_change(score(ours.score), score(point.unquantised))
                for ours, point in zip(stages, points, strict=True)
            ]
            axes.bar(places, changes, width, color=colour, label=label)
        errors = [ours.gap.log_odds_error or None for ours in stages]
        odds.plot(ebn0, errors, "x-" if is_fixed else "o--", color=colour, mfc="none", lw=1)

    key = bler.get_legend_handles_labels()
    bler.figure.legend(*key, loc="outside lower center", ncols=min(len(middle.rows), 6), fontsize=8)
    ticks = [f"{point.ebn0_db:g}\n{point.unquantised.errors:,}" for point in points]
    for axes, name in ((bler, "BLER"), (brier, "Brier score")):
        axes.axhline(0, color="black", lw=0.8)
        axes.set_xticks(range(len(points)), ticks, fontsize=8)
        axes.set(xlabel="Eb/N0 (dB), and errors in float", ylabel=f"{name} above float (%)")
    odds.set(xlabel="Eb/N0 (dB)", ylabel="log-odds error, 99.9%")
    odds.set_title("dashed: from quantisation; solid: from arithmetic", fontsize=9)
    if odds.dataLim.y1 > 0:  # a log axis needs a point
        odds.set_yscale("log")
    _draw_calibration(middle, calibration)


def _draw_calibration(point: Comparison, axes: Any) -> None:
    """Draw float as a line, and each fixed-point format as a ring of its own size."""

    def draw(score: Score, **style: Any) -> None:
        bins = score.calibration
        shown = bins.frames * bins.measured >= _PLOTTED_ERRORS
        axes.plot(bins.predicted[shown], bins.measured[shown], **style)

    draw(point.unquantised, color="black", lw=1)
    colours = {id(stage): f"C{index}" for index, stage in enumerate(point.rows)}
    for index, (_, fixed) in enumerate(point.stages):
        draw(
            fixed.score, color=colours[id(fixed)], ls="", marker="o", mfc="none", ms=4 + 3.5 * index
        )
    axes.set(xlabel=f"predicted, at {point.ebn0_db:g} dB", ylabel="measured")
    axes.set_title("line: float; rings: fixed point; grey: a true prediction", fontsize=9)
    if axes.dataLim.x1 > 0:
        axes.set(xscale="log", yscale="log")
        ends = [axes.dataLim.x0, 1]
        axes.plot(ends, ends, color="grey", lw=0.8, zorder=0)
