"""Measure the estimators, orders, stopping rule and bit LLRs, for docs/paper.md.

Prints Markdown tables, draws the calibration plot, and exits 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.special import expit, softmax

from orbgrand import Code, Options, Status, decode, make_code, open_engine, transmit
from tables import heading, row

Reals = NDArray[np.float64]

EBCH = ("ebch:64,57", "ebch:64,51")
PREDICTION_TOLERANCE = 0.15  # the distance estimator's mean prediction, against the BLER
BRIER_TOLERANCE = 0.03  # the Brier score of RECOMMENDED, against the exact posterior's

PAPER, DISTANCE, EXACT = "paper", "distance", "exact"
RECOMMENDED = "distance, stop below 0.003"
FIRST_FOUND = "stop below 0.003, judging the first codeword found"
STOPPING = Options(estimator="distance", list_size=4)
SETTINGS = {
    PAPER: Options(),
    DISTANCE: Options(estimator="distance"),
    EXACT: Options(estimator="exact"),
    "paper, list of 2": Options(list_size=2),
    "paper, stop below 0.003": Options(list_size=4, stop_below=0.003),
    "distance, stop below 0.03": replace(STOPPING, stop_below=0.03),
    RECOMMENDED: replace(STOPPING, stop_below=0.003),
    "distance, 1-line order": Options(estimator="distance", order="1-line"),
    # The first codeword in likelihood order is the maximum-likelihood one.
    "distance, SGRAND (ML)": Options(estimator="distance", order="sgrand", max_queries=1 << 22),
}


@dataclass(frozen=True)
class Outcome:
    """One setting on a batch, a value a frame."""

    p_error: Reals
    p_exact: Reals  # the true probability that the same codeword is wrong
    wrong: NDArray[np.bool_]
    queries: float
    seconds: float

    def brier(self, prediction: Reals) -> float:
        return float(np.mean((prediction - self.wrong) ** 2))

    @property
    def excess(self) -> float:
        return self.brier(self.p_error) / self.brier(self.p_exact) - 1


def mean_predictions(errors_wanted: int, batch: int, seed: int) -> Iterator[str]:
    """Set the mean `p_error` against the BLER, and yield each miss."""
    heading("List size 1", "code", "Eb/N0", "errors", "BLER", "paper / BLER", "distance / BLER")
    for spec, ebn0_db in product((*EBCH, "crc:64,56,poly=0x107"), (3, 3.5, 4, 4.5, 5)):
        code, rng = make_code(spec), np.random.default_rng(seed)
        frames, errors, paper, distance = 0, 0, 0.0, 0.0
        with open_engine(code, SETTINGS[DISTANCE]) as engine:
            while errors < errors_wanted:
                sent, llrs = transmit(code, ebn0_db, batch, rng)
                result = engine.decode(llrs)
                frames += batch
                errors += int((result.codeword != sent).any(axis=1).sum())
                distance += result.p_error.sum()
                paper += decode(llrs, code).p_error.sum()
        ratios = (f"{total / errors:.2f}" for total in (paper, distance))
        row(f"`{spec}`", ebn0_db, f"{errors:,}", f"{errors / frames:.3g}", *ratios)
        if abs(distance / errors - 1) > PREDICTION_TOLERANCE:
            yield f"the mean prediction on {spec} at {ebn0_db} dB"


def outcomes(code: Code, frames: int, seed: int) -> dict[str, Outcome]:
    """Decode the same frames at 4 dB under every setting."""
    sent, llrs = transmit(code, 4.0, frames, seed)
    runs = {}
    for name, options in SETTINGS.items():
        with open_engine(code, options) as engine:
            engine.decode(llrs[:1])  # compiles
            start = time.process_time()
            runs[name] = engine.decode(llrs), time.process_time() - start

    # One codeword's posterior gives every other's, by the ratio of their likelihoods.
    exact, _ = runs[EXACT]
    scored = {}
    for name, (result, seconds) in runs.items():
        log_ratio = (llrs * (exact.codeword - result.codeword.astype(float))).sum(axis=1)
        right = exact.p_candidate[:, 0] * np.exp(log_ratio) * (result.status != Status.ABANDONED)
        wrong = (result.codeword != sent).any(axis=1)
        scored[name] = Outcome(result.p_error, 1 - right, wrong, result.queries.mean(), seconds)

    # A longer search also changes some decisions. This scores it on those of a list of one.
    result, _ = runs[RECOMMENDED]
    is_first = (result.candidates == exact.codeword[:, None]).all(axis=2)
    p_error = 1 - (result.p_candidate * is_first).sum(axis=1)
    scored[FIRST_FOUND] = replace(
        scored[RECOMMENDED], p_error=p_error, p_exact=exact.p_error, wrong=scored[EXACT].wrong
    )
    return scored


def brier_scores(spec: str, scored: dict[str, Outcome]) -> Iterator[str]:
    """Set each Brier score against the exact posterior's, and yield each miss."""
    columns = ("setting", "BLER", "mean `p_error`", "Brier", "above exact", "queries", "µs a frame")
    heading(f"`{spec}` at 4 dB", *columns)
    for name, outcome in scored.items():
        row(
            name,
            f"{outcome.wrong.mean():.4f}",
            f"{outcome.p_error.mean():.4f}",
            f"{outcome.brier(outcome.p_error):.5f}",
            f"{outcome.excess:z.1%}",
            f"{outcome.queries:,.0f}",
            f"{outcome.seconds / len(outcome.wrong) * 1e6:.0f}",
        )
    if max(scored[RECOMMENDED].excess, scored[FIRST_FOUND].excess) > BRIER_TOLERANCE:
        yield f"the Brier score on {spec}"


def bit_posteriors(frames: int, seed: int) -> None:
    """Set the bit LLRs against a sum over every codeword."""
    code = make_code("ebch:16,11")
    sent, llrs = transmit(code, 3.0, frames, seed)
    book = code.encode(list(product((0, 1), repeat=code.k))).astype(float)
    exact = np.vstack([softmax(-part @ book.T, axis=1) @ book for part in np.array_split(llrs, 20)])
    estimates = {"channel": expit(-llrs)}
    for name in (DISTANCE, "distance, stop below 0.03", RECOMMENDED):
        bit_llrs = decode(llrs, code, replace(SETTINGS[name], bit_llrs=True)).bit_llrs
        assert bit_llrs is not None
        estimates[name] = expit(-bit_llrs)
    heading("Bit LLRs of `ebch:16,11` at 3 dB", "setting", "BER", "RMS error of P(bit is 1)")
    for name, one in {**estimates, "every codeword": exact}.items():
        error = np.sqrt(np.mean((one - exact) ** 2))
        row(name, f"{np.mean((one > 0.5) != sent):.4f}", f"{error:.4f}")


def draw_calibration(by_code: dict[str, dict[str, Outcome]], path: Path) -> None:
    """Plot the share of wrong frames against their mean prediction, in half-decade bins."""
    figure = Figure(figsize=(8.5, 4.2), layout="constrained")
    panels = figure.subplots(1, len(by_code), sharey=True)
    for axes, (spec, scored) in zip(panels, by_code.items(), strict=True):
        axes.plot([1e-5, 1], [1e-5, 1], color="0.6", linewidth=1, label="calibrated")
        for name, marker in zip((PAPER, DISTANCE, RECOMMENDED, EXACT), "os^x", strict=True):
            p_error, wrong = scored[name].p_error, scored[name].wrong
            bins = np.digitize(p_error, np.logspace(-6, -0.5, 12))
            frames, predicted, errors = (np.bincount(bins, w) for w in (None, p_error, wrong))
            shown = errors >= 5
            x, y = predicted[shown] / frames[shown], errors[shown] / frames[shown]
            axes.errorbar(x, y, y / np.sqrt(errors[shown]), marker=marker, ms=4, lw=1, label=name)
        axes.set(xscale="log", yscale="log", xlim=(1e-4, 1), ylim=(1e-4, 1))
        axes.set(title=f"{spec} at 4 dB", xlabel="predicted probability of error")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("share of frames that were wrong")
    panels[0].legend(loc="upper left", fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=int, default=2000, help="at least, for each mean")
    parser.add_argument("--frames", type=int, default=100_000, help="for each Brier score")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--plot", type=Path, default=Path("out/soft-output.png"))
    args = parser.parse_args()
    batch = max(args.frames // 4, 1)

    missed = list(mean_predictions(args.errors, batch, args.seed))
    by_code = {}
    for spec in EBCH:
        by_code[spec] = outcomes(make_code(spec), args.frames, args.seed)
        missed += brier_scores(spec, by_code[spec])
    bit_posteriors(batch, args.seed)
    draw_calibration(by_code, args.plot)
    print(f"\nWrote {args.plot}.")
    for target in missed:
        print(f"missed: {target}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
