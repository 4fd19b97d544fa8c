"""A comparison as a CSV file and a plot."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._output import plot, write_csv
from ._measure import Comparison
from ._scores import Score

CSV_NAME = "compare.csv"
_FORMAT_VERSION = 1
_PLOTTED_ERRORS = 10  # a calibration bin with fewer is mostly noise


def write_comparison(folder: Path, comparisons: Sequence[Comparison]) -> list[Path]:
    """Write the table and the plot, and return their paths."""
    table, image = folder / CSV_NAME, folder / "compare.png"
    write_csv(table, [_setting(point) | row for point in comparisons for row in _rows(point)])
    first = comparisons[0]
    title = (
        f"{first.code.name}, list size {first.options.list_size}, "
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
    ebn0 = [point.ebn0_db for point in points]
    middle = (len(points) - 1) // 2

    def draw_scores(scores: Sequence[Score], label: str, **style: Any) -> None:
        bler.plot(ebn0, [score.bler or None for score in scores], label=label, **style)
        brier.plot(ebn0, [score.brier or None for score in scores], **style)
        bins = scores[middle].calibration
        shown = bins.frames * bins.measured >= _PLOTTED_ERRORS
        calibration.plot(bins.predicted[shown], bins.measured[shown], **style)

    draw_scores([point.unquantised for point in points], "float", color="black", marker=".")
    for index, (quantised, fixed) in enumerate(points[0].stages):
        for step, marker, line in ((0, "o", "--"), (1, "x", "-")):
            if step == 0 and index and points[0].stages[index - 1][0] is quantised:
                continue
            stages = [point.stages[index][step] for point in points]
            style = {"color": f"C{index}", "marker": marker, "ls": line, "mfc": "none", "lw": 1}
            label = f"{quantised.name} {fixed.name}" if step else f"{quantised.name}, float sums"
            draw_scores([stage.score for stage in stages], label, **style)
            odds.plot(ebn0, [stage.gap.log_odds_error or None for stage in stages], **style)

    bler.legend(fontsize=8)
    for axes, name in ((bler, "BLER"), (brier, "Brier score"), (odds, "log-odds error, 99.9%")):
        axes.set(xlabel="Eb/N0 (dB)", ylabel=name)
    odds.set_title("dashed: from quantisation; solid: from arithmetic", fontsize=9)
    calibration.set(xlabel=f"predicted, at {ebn0[middle]:g} dB", ylabel="measured")
    for axes in (bler, brier, odds, calibration):
        if axes.dataLim.y1 > 0:  # a log axis needs a point
            axes.set_yscale("log")
    if calibration.dataLim.x1 > 0:
        calibration.set_xscale("log")
        ends = [calibration.dataLim.x0, 1]
        calibration.plot(ends, ends, color="grey", lw=0.8, zorder=0)
