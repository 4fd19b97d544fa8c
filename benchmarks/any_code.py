"""GCD's `p_error` on codes of every kind, bin by bin, for docs/accuracy.md.

Prints Markdown tables, and exits 1 if a target is missed.

A wrong word with a small `p_error` is too rare to wait for. So up to four positions of each frame
are sent with the wrong sign, and the frame is weighted by how much likelier that has made it. The
weighted counts are those of the plain channel.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import comb

from orbgrand import Code, Decoding, Options, decode, make_code
from orbgrand._core.types import Bits, Reals
from orbgrand._decoders.limits import holds
from orbgrand_sim._comparison import ExactPosterior
from tables import heading, row

ENGINES = ("float", "fixed")
EDGES = 10.0 ** np.arange(-6, 1)
MOST_UNDER, MOST_OVER, MOST_OVER_ML, MOST_ERASED = 2.5, 2, 1.1, 1.2
MOST_OFF_IF_WIDE = 4  # in place of the first two, past 64 checks
THRESHOLDS = 1e-2, 1e-4, 1e-6, 1e-9

_BATCH = 4000
_TILTED = 4  # positions at most
_TILT = 0.5  # their LLRs have minus this times the usual mean
_SURE = 2  # standard errors by which a target must be missed
_ROUGHEST = 0.5  # the relative standard error of a bin that is shown
_DEEP = {"max_queries": 1 << 21, "stop_margin": 64}


def sparse(n: int, checks: int, weights: tuple[int, ...], seed: int) -> Bits:
    """Return an H whose columns have these weights in turn, and whose rows weigh about the same."""
    rng, h = np.random.default_rng(seed), np.zeros((checks, n), np.uint8)
    for column in range(n):
        lightest = np.argsort(h.sum(axis=1) + 1.5 * rng.random(checks))
        h[lightest[: weights[column % len(weights)]], column] = 1
    return h


def planted(spec: str, weight: int, count: int) -> Bits:
    """Return a code's H with columns replaced, so that it has `count` words of this weight."""
    h = make_code(spec).h.copy()
    for word in range(count):
        first, *others = 2 + 7 * word + 16 * np.arange(weight)
        h[:, first] = h[:, others].sum(axis=1) % 2
    return h


def product(rows: str, columns: str) -> Bits:
    return Code.from_generator(np.kron(make_code(rows).g, make_code(columns).g)).h


def with_byte_parity(spec: str) -> Bits:
    """Return a CRC's H, and a check on each byte of its message, as ACARS has."""
    code = make_code(spec)
    parity = np.kron(np.eye(code.k // 8, dtype=np.uint8), np.ones(8, np.uint8))
    return np.vstack([code.h, np.pad(parity, [(0, 0), (0, code.n - code.k)])])


def repeated(spec: str, times: int) -> Bits:
    return Code.from_generator(np.tile(make_code(spec).g, times)).h


MATRICES: dict[str, Callable[[], Bits]] = {
    "a parity bit on 16 bytes": lambda: np.kron(np.eye(16, dtype=np.uint8), np.ones(8, np.uint8)),
    "LDPC (128,64), columns of 3": partial(sparse, 128, 64, (3,), 11),
    "LDPC (104,48), columns of 4 and 5": partial(sparse, 104, 56, (4, 5), 23),
    "LDPC (120,90), columns of 2 to 6": partial(sparse, 120, 30, (2, 3, 3, 6), 13),
    "LDPC (60,44), columns of 3": partial(sparse, 60, 16, (3,), 14),
    "`ehamming:16,11` times parity (6,5)": partial(product, "ehamming:16,11", "crc:6,5,poly=0x3"),
    "parity (10,9) times parity (7,6)": partial(product, "crc:10,9,poly=0x3", "crc:7,6,poly=0x3"),
    "`ebch:64,45` with a zero column": partial(planted, "ebch:64,45", 1, 1),
    "`ebch:128,92` with two zero columns": partial(planted, "ebch:128,92", 1, 2),
    "`ebch:64,51` with a repeated column": partial(planted, "ebch:64,51", 2, 1),
    "`ebch:128,78` with three repeated": partial(planted, "ebch:128,78", 2, 3),
    "`ebch:64,39` beside `hamming:31,26`": lambda: block_diag(
        make_code("ebch:64,39").h, make_code("hamming:31,26").h
    ),
}

_WIDE_MATRICES: dict[str, Callable[[], Bits]] = {
    "`hamming:15,11` times `hamming:13,9`": partial(product, "hamming:15,11", "hamming:13,9"),
    "`rm:32,16` three times over": partial(repeated, "rm:32,16", 3),
    "100 bytes with parity and a CRC": partial(with_byte_parity, "crc:816,800,poly=0x11021"),
    "208 bytes with parity and a CRC": partial(with_byte_parity, "crc:1680,1664,poly=0x11021"),
    "LDPC (192,96), columns of 3": partial(sparse, 192, 96, (3,), 31),
}
_HELD_OUT_MATRICES: dict[str, Callable[[], Bits]] = {
    "LDPC (144,72), columns of 2 to 4": partial(sparse, 144, 72, (2, 3, 3, 4), 61),
    "LDPC (240,160), columns of 3": partial(sparse, 240, 80, (3,), 62),
    "`golay:20,8` times `ehamming:8,4`": partial(product, "golay:20,8", "ehamming:8,4"),
    "`polar:32,11` three times over": partial(repeated, "polar:32,11", 3),
    "70 bytes with parity and a CRC": partial(with_byte_parity, "crc:576,560,poly=0x18005"),
}


def shown(code: str) -> str:
    """Return the name of a code, or of one of the matrices, as Markdown."""
    return code if " " in code else f"`{code}`"


class Case(NamedTuple):
    code: str  # a name, or that of one of the matrices above
    channel: float  # Eb/N0 in dB, or below 1 the chance that a hard bit is wrong
    frames: int = 40_000
    threshold: float | None = None
    reaches_ml: bool = False  # whether it is held to that

    @property
    def is_hard(self) -> bool:
        return self.channel < 1

    @property
    def options(self) -> Options:
        order = "flips" if self.is_hard else "basic"
        return Options(decoder="gcd", order=order, threshold=self.threshold)

    @property
    def cells(self) -> tuple[str, str]:
        channel = f"hard, {self.channel:g}" if self.is_hard else f"{self.channel:g} dB"
        channel += f", threshold {self.threshold:g}" if self.threshold else ""
        return shown(self.code), channel


ml_case = partial(Case, reaches_ml=True)
# Some of the codes to which the constants of the stopping rule were fitted.
FITTED = [
    ml_case("ebch:64,51", 4, 200_000),
    ml_case("polar:128,64", 2, 12_000),
    ml_case("polar:128,64", 3),
    ml_case("polar:128,64", 4.5, 100_000),
    Case("polar:128,64", 4, 20_000, 1e-6),
    ml_case("polar:128,96", 4),
    ml_case("polar:256,224", 4.5),
    ml_case("polar:256,224", 6),
    Case("polar:128,64,crc=11", 3, 100_000),
    Case("rm:128,64", 3),
    Case("crc:128,112,poly=0x18005", 5),
    ml_case("polar:64,40", 0.02, 20_000),
    ml_case("a parity bit on 16 bytes", 0.005, 20_000),
]
# The exponents were not fitted to these. A few were seen when the rule's other constants were set.
UNSEEN = [
    Case("polar:128,88", 3.5),
    Case("polar:128,88", 5, 20_000, 1e-6),
    Case("ebch:128,64", 3, 20_000, 1e-4),
    Case("polar:64,36", 4.5, 200_000),
    Case("polar:256,216", 5),
    Case("rm:32,16", 4, 200_000),
    Case("rm:256,219", 4.5),
    Case("crc:200,184,poly=0x18005", 6),
    Case("crc:88,64,poly=0x1000021", 5, 100_000),
    *(Case(name, ebn0_db, 100_000) for name in list(MATRICES)[1:3] for ebn0_db in (3, 4)),
    *(Case(name, ebn0_db) for name in list(MATRICES)[3:] for ebn0_db in (3, 5)),
    Case("`ebch:128,92` with two zero columns", 5, 20_000, 1e-6),
    Case("LDPC (120,90), columns of 2 to 6", 6, 20_000, 1e-6),
    Case("polar:128,104", 0.002, 12_000),
    Case("rm:32,16", 0.005, 20_000),
    Case("crc:88,64,poly=0x1000021", 0.005, 12_000),
    *(Case(name, 0.004, 12_000) for name in list(MATRICES)[3:]),
]
# Past 64 checks or 1,024 positions. The constants for wide codes were fitted to these and others.
WIDE = [
    Case("ft8:174,77", 1.5, 12_000),
    Case("ft8:174,77", 2.5),
    Case("polar:256,128", 3.25, 20_000),
    Case("polar:128,32", 2.5, 20_000),
    Case("polar:512,400", 4.75, 20_000),
    Case("rm:128,29", 2, 20_000),
    Case("`hamming:15,11` times `hamming:13,9`", 3.25, 16_000),
    Case("`rm:32,16` three times over", 3),
    Case("100 bytes with parity and a CRC", 5.25, 12_000),
    Case("208 bytes with parity and a CRC", 6, 8000),
    Case("LDPC (192,96), columns of 3", 2.75, 20_000),
    Case("crc:1680,1664,poly=0x11021", 7, 8000),
    Case("crc:4096,4080,poly=0x11021", 7.5, 4000),
]
# No constant was changed after these were first decoded.
HELD_OUT = [
    Case("polar:256,176", 3.75, 20_000),
    Case("polar:256,96", 2.75, 12_000),
    Case("polar:128,48", 2.75, 20_000),
    Case("polar:512,432", 4.75, 12_000),
    Case("polar:512,320", 4, 8000),
    Case("rm:256,37", 2, 12_000),
    Case("rm:512,382", 4, 8000),
    Case("crc:3000,2984,poly=0x18005", 7.5, 4000),
    Case("crc:400,320,poly=0x100000000010000000003", 5, 12_000),
    *(
        Case(name, ebn0_db, 20_000)
        for name, ebn0_db in zip(_HELD_OUT_MATRICES, (3, 3.5, 3, 3, 5), strict=True)
    ),
    Case("ft8:174,77", 0.03, 4000),
    Case("polar:128,48", 0.04, 4000),
    Case("polar:256,176", 0.005, 4000),
    Case("LDPC (144,72), columns of 2 to 4", 0.015, 4000),
    Case("70 bytes with parity and a CRC", 0.003, 4000),
    Case("`hamming:15,11` times `hamming:13,9`", 0.02, 4000),
    Case("crc:1200,1184,poly=0x18005", 0.0005, 2000),
]
GROUPS = {"fitted": FITTED, "unseen": UNSEEN, "wide": WIDE, "held-out": HELD_OUT}
# These have few enough checks for the exact posterior.
ERASED = [
    Case("ebch:64,51", 5.5, 6000),
    Case("crc:64,56,poly=0x107", 7),
    Case("crc:128,120,poly=0x107", 8),
    Case("ehamming:256,247", 8, 20_000),
    Case("polar:64,48", 6, 2000),
    Case("LDPC (60,44), columns of 3", 6, 2000),
    Case("`ebch:64,51` with a repeated column", 7, 6000),
    Case("crc:64,50,poly=0x4003", 0.002, 4000),
]


@cache
def code_of(name: str) -> Code:
    matrix = (MATRICES | _WIDE_MATRICES | _HELD_OUT_MATRICES).get(name)
    return Code.from_parity_check(matrix(), name) if matrix else make_code(name)


def tilted_frames(
    case: Case, frames: int, rng: np.random.Generator, most: int = _TILTED
) -> tuple[Bits, Reals, Reals]:
    """Return codewords, their LLRs with up to `most` positions tilted, and each frame's weight."""
    code = code_of(case.code)
    shape = frames, code.n
    is_tilted = rng.permuted(np.arange(code.n) < rng.integers(most + 1, size=(frames, 1)), axis=1)
    if case.is_hard:
        is_wrong = (rng.random(shape) < case.channel) ^ is_tilted
        llrs = np.where(is_wrong, -1, 1) * np.log(1 / case.channel - 1)
        odds = np.exp(-llrs)
    else:
        mean = 4 * code.k / code.n * 10 ** (case.channel / 10)
        llrs = rng.normal(np.where(is_tilted, -_TILT, 1) * mean, np.sqrt(2 * mean))
        odds = np.exp(mean * (1 - _TILT**2) / 4 - llrs * (1 + _TILT) / 2)
    # Row j sums, over all sets of j positions, the product of their odds of being tilted.
    sums = np.zeros((most + 1, frames))
    sums[0] = 1
    for column in odds.T.copy():
        sums[1:] += sums[:-1] * column
    weights = 1 / (sums / comb(code.n, np.arange(most + 1))[:, None]).mean(axis=0)
    sent = code.encode(rng.integers(0, 2, (frames, code.k), np.uint8))
    return sent, np.where(sent, -llrs, llrs), weights


class Ratio(NamedTuple):
    value: float
    error: float  # one standard deviation

    def exceeds(self, limit: float) -> bool:
        return self.value - _SURE * self.error > limit

    def __str__(self) -> str:
        if not 0 < self.value < 1e6:  # too few errors to say
            return "-"
        return f"{self.value:.2f}" if self.value < 10 else f"{self.value:,.0f}"


def ratio(above: Reals, below: Reals) -> Ratio:
    """Return the ratio of two sums over the frames."""
    total = max(below.sum(), 1e-300)
    value = above.sum() / total
    return Ratio(value, float(np.linalg.norm(above - value * below) / total))


@dataclass(frozen=True)
class Sample:
    """One engine's frames. All but `p_error` are weighted."""

    p_error: Reals
    weights: Reals
    wrong: Reals
    ml_wrong: Reals  # a lower bound
    queries: Reals

    @property
    def bins(self) -> list[Ratio]:
        """The errors over those predicted, among the frames below each of `EDGES`."""
        predicted = self.weights * self.p_error
        below = [self.p_error <= edge for edge in EDGES]
        return [ratio(self.wrong[rows], predicted[rows]) for rows in below]

    @property
    def worst_bin(self) -> Ratio:
        """The highest of the bins that rest on more than a few errors."""
        return max(each for each in self.bins if each.error <= _ROUGHEST * each.value)

    @property
    def total(self) -> Ratio:
        return ratio(self.weights * self.p_error, self.wrong)

    @property
    def over_ml(self) -> Ratio:
        return ratio(self.wrong, self.ml_wrong)

    def misses(self, case: Case) -> Iterator[str]:
        is_wide = len(code_of(case.code).h) > 64
        if any(each.exceeds(MOST_OFF_IF_WIDE if is_wide else MOST_UNDER) for each in self.bins):
            yield "a bin"
        if self.total.exceeds(MOST_OFF_IF_WIDE if is_wide else MOST_OVER):
            yield "the total"
        if case.reaches_ml and self.over_ml.exceeds(MOST_OVER_ML):
            yield "maximum likelihood"


def measure(case: Case, seed: int, engines: tuple[str, ...] = ENGINES) -> dict[str, Sample]:
    code, rng = code_of(case.code), np.random.default_rng(seed)
    engines = tuple(engine for engine in engines if holds("gcd", engine, code))
    parts: dict[str, list[list[Reals]]] = {engine: [] for engine in engines}
    for first in range(0, case.frames, _BATCH):
        sent, llrs, weights = tilted_frames(case, min(_BATCH, case.frames - first), rng)
        results = [decode(llrs, code, case.options, engine=engine) for engine in engines]
        ml_wrong = weights * _ml_errs(case, sent, llrs, results[0])
        for engine, result in zip(engines, results, strict=True):
            wrong = weights * (result.codeword != sent).any(axis=1)
            parts[engine].append(
                [result.p_error, weights, wrong, ml_wrong, weights * result.queries]
            )
    return {engine: Sample(*np.hstack(columns)) for engine, columns in parts.items()}


def _ml_errs(case: Case, sent: Bits, llrs: Reals, result: Decoding) -> Bits:
    """Return the frames in which a word is known that is at least as likely as the one sent."""

    def is_as_likely(words: Bits) -> Bits:
        return (words != sent).any(axis=1) & ((llrs * (sent - 1.0 * words)).sum(axis=1) > -1e-9)

    words = result.codeword.copy()
    if case.reaches_ml:
        unsure = (words != sent).any(axis=1) & ~is_as_likely(words)
        words[unsure] = decode(
            llrs[unsure], code_of(case.code), replace(case.options, **_DEEP)
        ).codeword
    return is_as_likely(words)


def erased_over_exact(case: Case, seed: int) -> Iterator[tuple[float, float, list[Ratio]]]:
    """Yield each threshold, the share that the exact posterior erases, and each engine's excess."""
    code = code_of(case.code)
    llrs = tilted_frames(case, case.frames, np.random.default_rng(seed), 0)[1]
    exact = ExactPosterior(llrs, code).least_error
    for threshold in THRESHOLDS:
        options = replace(case.options, threshold=threshold)
        erased = (
            decode(llrs, code, options, engine=engine).p_error > threshold for engine in ENGINES
        )
        least = 1.0 * (exact > threshold)
        yield threshold, least.mean(), [ratio(1.0 * each, least) for each in erased]


def _heading(title: str, *columns: str) -> None:
    heading(f"{title}, as float / fixed", "code", "channel", *columns)


def calibration(title: str, cases: list[Case], seed: int) -> Iterator[str]:
    """Print a row for each case, and yield each miss."""
    _heading(title, "BLER", "worst bin", "predicted / errors", "errors / ML's bound", "queries")
    for case in cases:
        samples = measure(case, seed)
        *_, last = samples.values()
        figures = (
            " / ".join(str(getattr(sample, name)) for sample in samples.values())
            for name in ("worst_bin", "total", "over_ml")
        )
        bler, queries = (each.sum() / last.weights.sum() for each in (last.wrong, last.queries))
        row(*case.cells, f"{bler:.1e}", *figures, f"{queries:,.0f}")
        for engine, sample in samples.items():
            yield from (
                f"{what}: {engine} on {', '.join(case.cells)}" for what in sample.misses(case)
            )


def erasures(seed: int) -> Iterator[str]:
    _heading("Frames erased", "threshold", "by the exact posterior", "by GCD, over that")
    for case in ERASED:
        for threshold, share, ratios in erased_over_exact(case, seed):
            if share * case.frames >= 100:
                row(*case.cells, f"{threshold:g}", f"{share:.1%}", " / ".join(map(str, ratios)))
                # With hard bits all clean frames have one p_error, so a hair too high erases all.
                if not case.is_hard and any(each.exceeds(MOST_ERASED) for each in ratios):
                    yield f"the erasures at {threshold:g} on {', '.join(case.cells)}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[*GROUPS, "erased"])
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    missed: list[str] = []
    for name, cases in GROUPS.items():
        if args.only in (None, name):
            missed += calibration(f"{name.capitalize()} codes", cases, args.seed)
    if args.only in (None, "erased"):
        missed += erasures(args.seed)
    for target in missed:
        print(f"missed: {target}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
