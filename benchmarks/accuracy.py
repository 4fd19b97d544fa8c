"""Both decoders against maximum likelihood (ML) and the exact posterior, for docs/accuracy.md.

Prints Markdown tables, draws that page's two plots, and exits 1 if a target is missed.

Every figure of a table is an expectation under the exact posterior, so that it needs no errors to
happen. That posterior is slow, so it gets a sample of the frames: each with a chance that follows
its doubt, and then with the inverse of that chance as its weight.
"""

import argparse
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.special import softmax

from orbgrand import Code, Decoding, Formats, Options, Status, decode, make_code
from orbgrand._core.types import Bits, Reals
from orbgrand._numbered_frames import Channel
from orbgrand_sim._comparison import ExactPosterior, Score
from tables import heading, row

GCD = Options(decoder="gcd")
DECODERS = {"float": (GCD, "float"), "fixed": (GCD, "fixed"), "paper": (Options(), "fixed")}
ALLOWED_EXCESS = {"float": 1.02, "fixed": 1.03}  # of BLER and of Brier score
ALLOWED_PREDICTION = (0.9, 1.1)
PLOTTED = {"paper": ("orbgrand", "C1"), "fixed": ("gcd", "C0")}

_FORMATS = Formats()
_BATCH = 20_000
_TRELLIS_HANDICAP = 4  # bits: with this many more checks than message, sum over every codeword
_MOST_CHECKS_FOR_ML = 16  # with more, it is too slow to run on every frame
_LEAST_SHARE = 0.25  # of the sample is spread evenly, whatever the decoders say
_PLOTTED_ERRORS = 20


class Case(NamedTuple):
    code: str
    ebn0_db: float
    frames: int
    sampled: int  # about this many of them get the exact posterior


CURVE = [
    Case("ebch:64,51", 2, 20_000, 8000),
    Case("ebch:64,51", 3, 60_000, 10_000),
    Case("ebch:64,51", 4, 400_000, 15_000),
    Case("ebch:64,51", 5, 3_000_000, 15_000),
]
POLAR_CURVE = [
    Case("polar:64,48", 2, 4000, 1500),
    Case("polar:64,48", 3, 40_000, 2000),
    Case("polar:64,48", 4, 200_000, 4000),
    Case("polar:64,48", 5, 600_000, 3000),
]
HELD_TO_TARGETS = [
    *CURVE,
    *POLAR_CURVE,
    Case("ebch:128,113", 4, 60_000, 4000),
    Case("crc:64,48,poly=0x18005", 4, 100_000, 4000),
    Case("golay:23,12", 4, 400_000, 20_000),
    Case("golay:24,12", 4, 400_000, 20_000),
    Case("rlc:64,50,seed=1", 4, 200_000, 8000),
    Case("crc:96,80,poly=0x11021", 4, 100_000, 3000),
    Case("crc:128,112,poly=0x18005", 4, 20_000, 1000),
    Case("bch:31,21", 4, 200_000, 20_000),
]
LOW_RATE = [
    Case("bch:31,16", 4, 300_000, 5000),
    Case("bch:31,11", 4, 200_000, 20_000),
    Case("bch:63,16", 2, 40_000, 5000),
    Case("bch:63,16", 4, 400_000, 5000),
]
OTHER_CHANNELS = [
    Case("polar:64,48", 6, 1_000_000, 3000),
    Case("crc:64,48,poly=0x18005", 6, 1_000_000, 3000),
]
CLEAN = Case("ebch:64,51", 6, 10_000, 10_000)


class Ratio(NamedTuple):
    value: float
    error: float  # one standard deviation

    def __str__(self) -> str:
        return f"{self.value:.3f}" if self.value < 10 else f"{self.value:,.0f}"


@dataclass(frozen=True)
class Sample:
    """The frames that got the exact posterior."""

    weights: Reals  # they add up to about 1
    least: Reals  # the chance that ML is wrong
    true: dict[str, Reals]  # the chance that a decoder is wrong
    predicted: dict[str, Reals]

    def ratio(self, above: Reals, below: Reals) -> Ratio:
        total = self.weights @ below
        value = self.weights @ above / total
        return Ratio(value, float(np.linalg.norm(self.weights * (above - value * below)) / total))

    def scores(self, name: str) -> tuple[Ratio, Ratio, Ratio]:
        """Return BLER over ML's, Brier score over ML's exact one, and predicted over true."""
        true, predicted = self.true[name], self.predicted[name]
        brier = true * (1 - true) + (predicted - true) ** 2
        return (
            self.ratio(true, self.least),
            self.ratio(brier, self.least * (1 - self.least)),
            self.ratio(predicted, true),
        )

    def misses(self) -> list[str]:
        """Name the engines that miss a target."""
        low, high = ALLOWED_PREDICTION
        return [
            name
            for name, allowed in ALLOWED_EXCESS.items()
            for bler, brier, prediction in [self.scores(name)]
            if not (max(bler.value, brier.value) <= allowed and low <= prediction.value <= high)
        ]


def measure(case: Case, seed: int, names: Iterable[str] = ("float", "fixed")) -> Sample:
    code, rng = make_code(case.code), np.random.default_rng(seed)
    channel, parts = Channel(code, case.ebn0_db, seed), []
    names = list(names)
    for first in range(0, case.frames, _BATCH):
        batches = channel.batches(first, min(_BATCH, case.frames - first), 1)
        llrs = np.vstack([llrs.copy() for _, _, llrs in batches])
        results = [_decode(llrs, code, name) for name in names]
        chance = _chances(_doubt(llrs, code, results), case.sampled / case.frames)
        rows = np.flatnonzero(rng.random(len(llrs)) < chance)
        least, *true = exact_errors(llrs[rows], code, [result.codeword[rows] for result in results])
        for result, wrong in zip(results, true, strict=True):
            wrong[result.status[rows] == Status.ABANDONED] = 1
        predicted = [result.p_error[rows] for result in results]
        parts.append([1 / chance[rows] / case.frames, least, *true, *predicted])
    weights, least, *columns = np.hstack(parts)
    by_name = [dict(zip(names, half, strict=True)) for half in np.split(np.array(columns), 2)]
    return Sample(weights, least, *by_name)


def _decode(llrs: Reals, code: Code, name: str) -> Decoding:
    options, engine = DECODERS[name]
    return decode(llrs, code, options, engine=engine)


def _doubt(llrs: Reals, code: Code, results: list[Decoding]) -> Reals:
    """Return the highest prediction, or 1 where a decoder's word is not the most likely one."""
    doubt: Reals = np.max([result.p_error for result in results], axis=0)
    best = results[0].codeword
    if code.n - code.k <= _MOST_CHECKS_FOR_ML:
        best = decode(llrs, code, Options(order="sgrand", max_queries=1 << 20)).codeword
    for result in results:
        doubt[(result.codeword != best).any(axis=1)] = 1
    return doubt


def _chances(doubt: Reals, share: float) -> Reals:
    """Return chances that rise with `doubt` up to 1, and whose mean is about `share`."""
    if share >= 1:
        return np.ones_like(doubt)
    chance, even = doubt, _LEAST_SHARE * share
    for _ in range(20):
        chance = np.minimum(chance * (share - even) / chance.mean(), 1)
    return np.maximum(chance, even)


def exact_errors(llrs: Reals, code: Code, words: list[Bits]) -> list[Reals]:
    """Return the chance that ML is wrong, and then that each decoder's words are."""
    if code.k > code.n - code.k - _TRELLIS_HANDICAP:
        exact = ExactPosterior(llrs, code)
        if not exact.known.all():
            raise RuntimeError(f"no most likely word was found in a frame of {code.name}")
        return [exact.least_error, *map(exact.p_error, words)]
    places = 1 << np.arange(code.k)
    every = code.encode(np.arange(1 << code.k)[:, None] & places > 0).T.astype(np.float64)
    numbers = np.array([code.message(chosen) @ places for chosen in words])
    wrong = np.empty((1 + len(words), len(llrs)))
    for first in range(0, len(llrs), 64):
        rows = slice(first, first + 64)
        shares = softmax(-llrs[rows] @ every, axis=1)
        frames, best = np.arange(len(shares)), shares.argmax(axis=1)
        highest, own = shares[frames, best], shares[frames, numbers[:, rows]]
        shares[frames, best] = 0
        wrong[:, rows] = shares.sum(axis=1) + np.vstack([0 * highest, highest - own])
    return list(wrong)


def table(title: str, cases: list[Case], seed: int) -> dict[Case, Sample]:
    columns = "code", "dB", "BLER of ML", "BLER / ML", "Brier / exact", "predicted / true", "±"
    heading(f"{title}, as float / fixed", *columns)
    samples = {}
    for case in cases:
        names = list(DECODERS) if case in CURVE + POLAR_CURVE else list(ALLOWED_EXCESS)
        sample = samples[case] = measure(case, seed, names)
        pairs = list(zip(*map(sample.scores, ALLOWED_EXCESS), strict=True))
        error = max(ratio.error / ratio.value for pair in pairs for ratio in pair)
        ml, cells = sample.weights @ sample.least, (" / ".join(map(str, pair)) for pair in pairs)
        row(f"`{case.code}`", case.ebn0_db, f"{ml:.1e}", *cells, f"{error:.1%}")
    return samples


def clean_frames(samples: list[Sample]) -> None:
    """Print the prediction over the truth, frame by frame, by how sure the truth is."""
    title = f"Single frames of `{CLEAN.code}`, on fixed: predicted / true"
    heading(title, "true `p_error`", "lowest 5%", "median", "highest 5%")
    true = np.hstack([sample.true["fixed"] for sample in samples])
    ratios = np.hstack([sample.predicted["fixed"] for sample in samples]) / true
    weights = np.hstack([sample.weights for sample in samples])
    for power in range(0, -14, -2):
        band = (true <= 10.0**power) & (true > 10.0 ** (power - 2))
        if band.any():
            marks = np.quantile(
                ratios[band], [0.05, 0.5, 0.95], weights=weights[band], method="inverted_cdf"
            )
            row(f"1e{power - 2} to 1e{power}", *(f"{mark:.3g}" for mark in marks))


def draw_error_rate(path: Path, samples: dict[Case, Sample]) -> None:
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    for axes, curve in zip(figure.subplots(1, 2, sharey=True), (CURVE, POLAR_CURVE), strict=True):
        ebn0, own = [case.ebn0_db for case in curve], [samples[case] for case in curve]
        least = [sample.weights @ sample.least for sample in own]
        for name, (label, colour) in PLOTTED.items():
            bler = np.array([sample.weights @ sample.true[name] for sample in own])
            axes.semilogy(ebn0, bler, "o-", color=colour, label=label)
            print(
                f"{label} on {curve[0].code}: BLER / ML at {ebn0} dB is {np.round(bler / least, 3)}"
            )
        axes.semilogy(ebn0, least, "k:", label="maximum likelihood")
        axes.set(xlabel="Eb/N0 (dB)", ylabel="block error rate", xticks=ebn0)
        axes.set_title(curve[0].code, fontsize=10)
        axes.grid(alpha=0.3)
    axes.legend()
    figure.suptitle("In the cores' arithmetic, at default settings", fontsize=11)
    figure.savefig(path, dpi=110)


def draw_calibration(path: Path, frames: int, seed: int) -> None:
    """Plot counted errors, not expectations, against the prediction."""
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    specs = "ebch:64,51", "polar:64,48", "polar:128,96"
    for axes, spec in zip(figure.subplots(1, len(specs)), specs, strict=True):
        code = make_code(spec)
        for name, (label, colour) in PLOTTED.items():
            score = Score()
            for _, sent, llrs in Channel(code, 4, seed).batches(0, frames, 1):
                result = _decode(llrs, code, name)
                score.add(result.p_error, (result.codeword != sent).any(axis=1))
            bins = score.calibration
            shown = bins.frames * bins.measured >= _PLOTTED_ERRORS
            axes.loglog(bins.predicted[shown], bins.measured[shown], "o-", c=colour, label=label)
            print(f"{label} on {spec}: predicted / counted is {score.predicted / score.bler:.3f}")
        ends = (1e-7, 1.3)
        axes.plot(ends, ends, "k:", label="a true prediction")
        axes.set(xlabel="predicted error rate", ylabel="measured", xlim=ends, ylim=ends)
        axes.set_title(spec, fontsize=10)
        axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.suptitle(f"{frames:,} frames at 4 dB, in the cores' arithmetic", fontsize=11)
    figure.savefig(path, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=Path, metavar="DIR", help="draw the plots in this folder")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    samples = table("Held to the targets", HELD_TO_TARGETS, args.seed)
    table("Codes of low distance on other channels", OTHER_CHANNELS, args.seed)
    table("Low-rate codes", LOW_RATE, args.seed)
    clean_frames([*(samples[case] for case in CURVE), measure(CLEAN, args.seed)])
    if args.plots:
        print()
        draw_error_rate(args.plots / "error-rate.png", samples)
        draw_calibration(args.plots / "calibration.png", 2_000_000, args.seed)
    misses = [(case, name) for case, sample in samples.items() for name in sample.misses()]
    for case, name in misses:
        print(f"MISSED: {name} on {case.code} at {case.ebn0_db} dB", file=sys.stderr)
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
