"""Measure product codes and the bit LLRs that they rest on, for docs/product-codes.md.

Prints Markdown tables, draws the curves, and exits 1 if a limit is missed.
"""

import argparse
import pickle
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import binomtest, norm, poisson

from orbgrand import Code, Options, decode, make_code, open_engine, transmit
from orbgrand._numbered_frames import Channel
from tables import heading, row

Reals = NDArray[np.float64]


class Case(NamedTuple):
    """What is sent, and how it is decoded."""

    spec: str
    ebn0_db: float
    how: str = ""  # one of `WAYS`


WAYS = {
    "": Options(),
    "Rayleigh": Options(),
    "hard bits": Options(decoder="gcd", order="flips"),
    "2 iterations": Options(iterations=2),
    "30 iterations": Options(iterations=30),
    "ORBGRAND": Options(decoder="orbgrand"),
}
ENGINES = ("float", "fixed")
# The block errors to wait for, by component and Eb/N0.
CURVES = {
    "ebch:32,26": {1.5: 1000, 1.75: 1000, 2.0: 1000, 2.25: 400, 2.5: 200},
    "ebch:64,57": {2.5: 400, 2.625: 400, 2.75: 400, 2.875: 100, 3.0: 100},
}
# The thousands of blocks on which `p_error` is checked. Its fit saw the components of the curves
# and of `SEEN`, on other blocks, and none of `UNSEEN`.
SEEN = {
    Case("ebch:16,11", 2): 200,
    Case("ebch:16,11", 3): 200,
    Case("ebch:16,11", 2, "2 iterations"): 100,
    Case("ebch:16,11", 4, "hard bits"): 100,
    Case("ebch:16,7", 1.5): 100,
    Case("rm:16,5", 1.5): 100,
    Case("hamming:15,11", 3): 100,
    Case("hamming:7,4", 3): 200,
    Case("crc:16,12,poly=0x13", 3): 100,
    Case("crc:8,7,poly=0x3", 4): 200,
    Case("golay:24,12", 1): 50,
    Case("golay:24,12", 1.5): 100,
    Case("ebch:32,21", 1.25): 50,
    Case("ebch:32,21", 1, "30 iterations"): 20,
    Case("hamming:31,26", 3.5): 100,
    Case("hamming:31,26", 4.5, "hard bits"): 50,
    Case("hamming:31,26", 7, "Rayleigh"): 30,
    Case("rlc:48,40,seed=1", 3): 30,
    Case("ebch:128,120", 3.5): 15,
}
UNSEEN = {
    Case("ebch:32,16", 1.25): 30,
    Case("bch:31,21", 1.5): 50,
    Case("bch:15,7", 2): 100,
    Case("bch:15,7", 3.5, "hard bits"): 100,
    Case("rlc:24,14,seed=2", 1.5): 50,
    Case("hamming:63,57", 3.25): 25,
    Case("hamming:63,57", 5, "hard bits"): 15,
    Case("crc:40,32,poly=0x107", 4.25, "hard bits"): 30,
    Case("ehamming:8,4", 2): 200,
    Case("ehamming:8,4", 4.5): 500,
    Case("polar:32,24", 2.5): 80,
    Case("polar:32,24", 3, "2 iterations"): 50,
    Case("crc:24,16,poly=0x107", 2): 100,
    Case("crc:24,16,poly=0x107", 2, "ORBGRAND"): 10,
    Case("crc:32,31,poly=0x3", 6): 100,
}
# Block error rates of Chase-Pyndiah decoding with 8 iterations, from AFF3CT's reference curves.
REFERENCE = {
    "ebch:32,26": {2.0: 7.36e-2, 2.5: 2.98e-3},
    "ebch:64,57": {2.75: 7.03e-2, 3.0: 1.29e-3},
}
EDGES = (1e-6, 1e-4, 1e-3, 0.01, 0.1, 1)
MOST_ERRORS, MOST_PREDICTED = 2.5, 2  # each over the other: below any edge, and in all
CHANCE = 0.001  # a count misses a limit if it is less likely than this there
BATCH_BITS = 1 << 18
MOST_LOG_LOSS, MOST_CYCLES = 1.05, 1.25  # of bit LLRs: over the exact ones, and over none
VOTING = Options(decoder="gcd", list_size=4, bit_llrs=True)


@dataclass
class Point:
    """The counts of one case on one engine."""

    below: Reals  # 2 x `EDGES`: the errors counted and predicted among blocks with less `p_error`
    blocks: int = 0
    errors: int = 0
    decodings: int = 0
    seconds: float = 0

    @property
    def interval(self) -> tuple[float, float]:
        """The block error rate's 95% confidence interval."""
        low, high = binomtest(self.errors, self.blocks).proportion_ci()
        return low, high


Points = dict[tuple[Case, str], Point]


def frames(code: Code, case: Case, seed: int) -> Iterator[tuple[NDArray[np.uint8], Reals]]:
    """Yield batches of the blocks that `orbgrand simulate` sends."""
    channel = Channel(code, case.ebn0_db, seed, "rayleigh" if case.how == "Rayleigh" else "awgn")
    flipped = norm.sf(np.sqrt(2 * code.k / code.n * 10 ** (case.ebn0_db / 10)))
    size = BATCH_BITS // code.n
    for first in count(0, size):
        sent, llrs = channel.frames(first, size)
        yield sent, np.copysign(np.log(1 / flipped - 1), llrs) if case.how == "hard bits" else llrs


def measure(case: Case, engine: str, seed: int, errors: int, blocks: int) -> Point:
    """Decode until there are that many errors and that many blocks."""
    code, point = make_code(f"product:{case.spec}"), Point(np.zeros((2, len(EDGES))))
    batches = frames(code, case, seed)
    with open_engine(code, WAYS[case.how], engine=engine) as decoder:
        decoder.decode(np.ones(code.n))  # compiles
        while point.errors < errors or point.blocks < blocks:
            sent, llrs = next(batches)
            start = time.process_time()
            result = decoder.decode(llrs)
            point.seconds += time.process_time() - start
            assert result.component_decodings is not None
            wrong = (result.codeword != sent).any(axis=1)
            point.blocks += len(sent)
            point.errors += int(wrong.sum())
            point.decodings += int(result.component_decodings.sum())
            point.below += np.array([wrong, result.p_error]) @ (result.p_error[:, None] < EDGES)
    return point


def measure_all(store: Path, resume: bool, seed: int) -> Points:
    """Measure every point, and keep each as soon as it is done."""
    points: Points = pickle.loads(store.read_bytes()) if resume and store.exists() else {}
    store.parent.mkdir(parents=True, exist_ok=True)
    ends = {case: (0, 1000 * thousands) for case, thousands in (UNSEEN | SEEN).items()}
    for spec, curve in CURVES.items():
        ends |= {Case(spec, ebn0_db): (errors, 0) for ebn0_db, errors in curve.items()}
    for engine, case in product(reversed(ENGINES), ends):
        if (case, engine) not in points and (engine == "float" or case.how != "ORBGRAND"):
            print(*case, "on", engine, file=sys.stderr, flush=True)
            points[case, engine] = measure(case, engine, seed, *ends[case])
            store.write_bytes(pickle.dumps(points))
    return points


def error_rates(points: Points) -> Iterator[str]:
    """Set each rate beside its reference, and yield each miss."""
    columns = ("Chase-Pyndiah", "decodings a block", "ms a block")
    heading("Block error rates (errors)", "component", "Eb/N0", *ENGINES, *columns)
    for spec, curve in CURVES.items():
        for ebn0_db in curve:
            both = [points[Case(spec, ebn0_db), engine] for engine in ENGINES]
            limit = REFERENCE[spec].get(ebn0_db)
            row(
                f"`{spec}`",
                ebn0_db,
                *(f"{p.errors / p.blocks:.2e} ({p.errors:,})" for p in both),
                f"{limit:.2e}" if limit else "",
                f"{both[1].decodings / both[1].blocks:.0f}",
                ", ".join(f"{1e3 * p.seconds / p.blocks:.2f}" for p in both),
            )
            if limit and max(p.errors / p.blocks for p in both) > limit:
                yield f"the block error rate of {spec} at {ebn0_db} dB"


def calibration(points: Points) -> Iterator[str]:
    """Set the errors of converged blocks against those predicted, and yield each miss."""
    edges = [f"below {edge:g}" for edge in EDGES]
    for engine in ENGINES:
        own = {case: point for (case, its), point in points.items() if its == engine}
        heading(f"Errors counted / predicted, on {engine}", "component", "Eb/N0", "blocks", *edges)
        for spec in dict.fromkeys(case.spec for case in own):
            cases = [(case, point) for case, point in own.items() if case.spec == spec]
            rows = [(f"{c.ebn0_db:g} dB {c.how}".strip(), p.blocks, p.below) for c, p in cases]
            if len(rows) > 1:
                rows.append(("all", sum(r[1] for r in rows), np.sum([r[2] for r in rows], axis=0)))
            for name, blocks, (wrong, predicted) in rows:
                cells = (f"{w:.0f} / {p:.4g}" for w, p in zip(wrong, predicted, strict=True))
                row(f"`{spec}`", name, f"{blocks:,}", *cells)
                if (poisson.sf(wrong - 1, MOST_ERRORS * predicted) < CHANCE).any():
                    yield f"a p_error high enough on {spec}, {name}, on {engine}"
                if poisson.cdf(wrong[-1], predicted[-1] / MOST_PREDICTED) < CHANCE:
                    yield f"a p_error low enough on {spec}, {name}, on {engine}"


def draw(points: Points, path: Path) -> None:
    """Plot the curves, with 95% intervals, beside the reference points."""
    figure = Figure(figsize=(8.5, 4), layout="constrained")
    panels = figure.subplots(1, len(CURVES), sharey=True)
    for axes, (spec, curve) in zip(panels, CURVES.items(), strict=True):
        for engine, style in zip(ENGINES, ("o-", "s--"), strict=True):
            own = [points[Case(spec, ebn0_db), engine] for ebn0_db in curve]
            rates = np.array([point.errors / point.blocks for point in own])
            bars = abs(np.transpose([point.interval for point in own]) - rates)
            axes.errorbar(list(curve), rates, bars, fmt=style, ms=4, lw=1, label=engine)
        known = REFERENCE[spec]
        axes.plot(list(known), list(known.values()), "k*", ms=9, label="Chase-Pyndiah (AFF3CT)")
        axes.set(yscale="log", title=f"product:{spec}, 8 iterations", xlabel="Eb/N0, dB")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("block error rate")
    panels[0].legend(loc="lower left")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def exact_ones(llrs: Reals, code: Code) -> Reals:
    """Return each bit's probability of being 1, as a sum over the dual code."""
    checks = len(code.h)
    dual = (np.arange(1 << checks)[:, None] >> np.arange(checks) & 1) @ code.h % 2 == 1
    soft = np.tanh(llrs / 2)[:, None]
    products = np.where(dual, soft, 1).prod(axis=2, keepdims=True)
    means = (products * np.where(dual, 1 / soft, soft)).sum(axis=1) / products.sum(axis=1)
    ones: Reals = np.clip((1 - means) / 2, 1e-14, 1 - 1e-14)
    return ones


def log_loss(ones: Reals, llrs: Reals | None) -> float:
    """Return the nats a bit to be expected if each bit is 1 with those probabilities."""
    assert llrs is not None
    return float((ones * np.logaddexp(0, llrs) + (1 - ones) * np.logaddexp(0, -llrs)).mean())


def log_losses(seed: int) -> Iterator[str]:
    """Set the bit LLRs against the exact bitwise posterior, and yield each miss."""
    code = make_code("ebch:32,26")
    heading(f"Log-loss on `{code.name}`", "Eb/N0", "exact", "list", "query limit", *ENGINES)
    for ebn0_db in (2, 3, 4):
        llrs = transmit(code, ebn0_db, 40_000, seed)[1]
        ones = np.vstack([exact_ones(part, code) for part in np.split(llrs, 100)])
        exact = log_loss(ones, np.log((1 - ones) / ones))
        for size, limit in ((4, 65_536), (4, 64), (1, 65_536)):
            options = replace(VOTING, list_size=size, max_queries=limit)
            results = (decode(llrs, code, options, engine=engine) for engine in ENGINES)
            ratios = [log_loss(ones, result.bit_llrs) / exact for result in results]
            row(ebn0_db, f"{exact:.4f}", size, f"{limit:,}", *(f"{r - 1:+.1%}" for r in ratios))
            if size == 4 and ebn0_db < 4 and max(ratios) > MOST_LOG_LOSS:
                yield f"the log-loss at {ebn0_db} dB"


def cycles(seed: int) -> Iterator[str]:
    """Count the cycles of `gcd64` and `gcd64llr` on frames and on blocks, and yield each miss."""
    heading("Cycles a frame", "code", "Eb/N0", "list", "bit LLRs off", "on", "ratio")
    frames = [("ebch:32,26", 3), ("ebch:64,57", 4), *(("ebch:64,51", db) for db in (3, 4, 6))]
    for (spec, ebn0_db), size in product(frames, (4, 1)):
        code = make_code(spec)
        llrs = transmit(code, ebn0_db, 3000, seed)[1]
        both = (replace(VOTING, list_size=size, bit_llrs=wanted) for wanted in (False, True))
        off, on = ((decode(llrs, code, o, engine="rtl").cycles or 0) / len(llrs) for o in both)
        row(f"`{spec}`", ebn0_db, size, f"{off:.2f}", f"{on:.2f}", f"{on / off:.2f}")
        if on > MOST_CYCLES * off:
            yield f"the cycles of bit LLRs on {spec} at {ebn0_db} dB, with a list of {size}"

    columns = ("decodings", "cycles, 64 blocks at once", "cycles, one at a time")
    heading("A block on the core", "component", "Eb/N0", *columns)
    for spec, known in REFERENCE.items():
        code = make_code(f"product:{spec}")
        for ebn0_db in known:
            llrs = Channel(code, ebn0_db, seed).frames(0, 64)[1]
            with open_engine(code, engine="rtl") as engine:
                result = engine.decode(llrs)
                alone = np.mean([engine.decode(block).cycles or 0 for block in llrs])
            assert result.component_decodings is not None
            counts = result.component_decodings.mean(), (result.cycles or 0) / len(llrs), alone
            row(f"`{spec}`", ebn0_db, *(f"{each:,.0f}" for each in counts))
            if (result.codeword != decode(llrs, code, engine="fixed").codeword).any():
                yield f"rtl equal to fixed on {spec} at {ebn0_db} dB"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["rates", "log-loss", "cycles"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--plot", type=Path, default=Path("out/product-codes.png"))
    parser.add_argument("--resume", action="store_true", help="keep the last run's points")
    args = parser.parse_args()

    missed: list[str] = []
    if args.only in (None, "rates"):
        points = measure_all(Path(f"out/product-codes-{args.seed}.pickle"), args.resume, args.seed)
        missed += error_rates(points)
        missed += calibration(points)
        draw(points, args.plot)
        print(f"\nWrote {args.plot}.")
    if args.only in (None, "log-loss"):
        missed += log_losses(args.seed)
    if args.only in (None, "cycles"):
        missed += cycles(args.seed)
    for target in missed:
        print(f"missed: {target}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
