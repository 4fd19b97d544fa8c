"""A campaign's rates as a table and a plot."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from .._output import plot, write_csv
from .error_rates import Rates

FORMAT_VERSION = 1
# Programs may read these by position, so any other column comes after them.
_FIRST_COLUMNS = (
    *("ebn0_db", "threshold", "frames", "errors", "erasures", "undetected", "abandoned"),
    *("bit_errors", "bler", "bler_low", "bler_high", "uer", "uer_low", "uer_high", "ber"),
    *("mean_queries", "mean_p_error", "stopped", "format_version", "code", "n", "k", "offset"),
    *("decoder", "engine", "list_size", "max_queries", "parity", "estimator", "order"),
    *("stop_below", "bit_llrs", "noise_prior", "extrinsic", "llr_gain", "iterations", "seed"),
    *("stop_on", "channel", "on_chip"),
)


def write_table(
    path: Path, rows: Sequence[dict[str, object]], configuration: Mapping[str, object]
) -> None:
    """Write the rows, each with the settings that fit in a cell."""
    setting = {"format_version": FORMAT_VERSION} | {
        name: value
        for name, value in configuration.items()
        if name not in ("generator_sha256", "formats", "thresholds")
    }
    first = dict.fromkeys(name for name in _FIRST_COLUMNS if name in rows[0] or name in setting)
    write_csv(path, [first | row | setting for row in rows])


def draw(path: Path, title: str, points: Sequence[Sequence[Rates]]) -> None:
    """Plot the rates against Eb/N0. Each point has a row for each threshold."""
    curves = list(zip(*points, strict=True))
    ebn0 = [row.ebn0_db for row in curves[0]]
    with plot(path, title) as (axes,):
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
        if any(ml := [row.ml_bound or None for row in curves[0]]):
            axes.plot(ebn0, ml, "^-.k", mfc="none", lw=1, label="ML lower bound on BLER")
        axes.plot(ebn0, [row.ber or None for row in curves[0]], ".:k", label="BER")
        if any(row.errors for curve in curves for row in curve):
            axes.set_yscale("log")
        axes.set(xlabel="Eb/N0 (dB)", ylabel="rate")
        axes.legend(fontsize=8)
