"""GCD against maximum likelihood (ML) on codes of rate 1/2 and below, for docs/accuracy.md.

Prints Markdown tables, draws the curves, and exits 1 if a target is missed. The counts are those of
`orbgrand simulate`. ML's lower bound is the share of frames whose word is likelier than the one
sent.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from any_code import ENGINES, code_of, shown
from orbgrand import Options
from orbgrand_sim._campaign import ErrorRates, Rates, Receiver
from tables import heading, row

DEEP = Options(decoder="gcd", max_queries=1 << 20, stop_margin=10)
MOST_OVER_ML = 1.5
_MOST_FRAMES = 10**7

PLOTTED = ("ebch:128,64", "ccsds:128,64", "polar:128,64,crc=11")
# By Eb/N0: the BLER of 50 iterations of belief propagation, from AFF3CT's error_rate_references.
PUBLISHED = {"ccsds:128,64": {2: 0.333, 2.5: 0.141, 3: 0.0496, 3.5: 0.0103}}


class Case(NamedTuple):
    code: str
    ebn0_db: float
    errors: int


CURVES = [Case(code, ebn0_db, 200) for code in PLOTTED for ebn0_db in (1.5, 2, 2.5, 3)]
OTHERS = [
    Case(code, ebn0_db, 100)
    for code in (
        *("rlc:128,64,seed=1", "rm:128,64", "polar:128,64", "LDPC (128,64), columns of 3"),
        *("ebch:128,71", "ebch:128,57", "bch:63,16", "rm:64,22", "rm:128,29", "ebch:128,22"),
    )
    for ebn0_db in (2, 3)
]


def measure(case: Case, seed: int = 0, options: Options = DEEP) -> dict[str, Rates]:
    """Return each engine's rates."""
    rates = {}
    for engine in ENGINES:
        point = ErrorRates(Receiver(code_of(case.code), options, engine=engine), case.ebn0_db, seed)
        (rates[engine],) = point.rates(point.measure(0, _MOST_FRAMES, case.errors))
    return rates


def over_ml(rates: Rates) -> float:
    return rates.errors / max(rates.ml_errors, 1)


def draw(path: Path, results: dict[Case, dict[str, Rates]]) -> None:
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    for axes, code in zip(figure.subplots(1, len(PLOTTED), sharey=True), PLOTTED, strict=True):
        points = {case.ebn0_db: rates for case, rates in results.items() if case.code == code}
        for engine, style in zip(ENGINES, ("o-", "x--"), strict=True):
            axes.semilogy(
                points.keys(), [p[engine].bler for p in points.values()], style, label=engine
            )
        bounds = [point["float"].ml_bound for point in points.values()]
        axes.semilogy(points.keys(), bounds, "k:", label="ML's lower bound")
        if published := PUBLISHED.get(code):
            axes.semilogy(*zip(*published.items(), strict=True), "s-", label="belief propagation")
        axes.set(xlabel="Eb/N0 (dB)")
        axes.set_title(code, fontsize=10)
        axes.grid(alpha=0.3)
        if published:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.supylabel("block error rate", fontsize=10)
    figure.suptitle("GCD with --max-queries 1048576 --stop-margin 10", fontsize=11)
    figure.savefig(path, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=Path, metavar="DIR", help="draw the plot in this folder")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    results, cases = {}, CURVES + OTHERS
    columns = "BLER", "errors / ML's bound", "predicted / errors", "queries"
    heading("As float / fixed", "code", "dB", *columns)
    with ProcessPoolExecutor() as pool:
        for case, rates in zip(
            cases, pool.map(measure, cases, [args.seed] * len(cases)), strict=True
        ):
            results[case] = rates
            figures = [
                (f"{r.bler:.1e}", f"{over_ml(r):.2f}", f"{r.predicted_undetected / r.errors:.2f}")
                for r in rates.values()
            ]
            cells = map(" / ".join, zip(*figures, strict=True))
            row(shown(case.code), case.ebn0_db, *cells, f"{rates['fixed'].mean_queries:,.0f}")
    if args.plots:
        draw(args.plots / "rate-half.png", results)
    missed = [case for case in cases if max(map(over_ml, results[case].values())) > MOST_OVER_ML]
    for case in missed:
        print(f"missed: {case.code} at {case.ebn0_db} dB", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
