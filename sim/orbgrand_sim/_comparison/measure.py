"""Decoding the same frames in every way that is compared."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbgrand import Code, Decoding, Formats, InputError, Options, Status, open_engine
from orbgrand._analysis import forney
from orbgrand._core.errors import require_range
from orbgrand._core.options import refinements
from orbgrand._core.product_code import ProductCode
from orbgrand._core.types import Bits, Flags, Reals
from orbgrand._decoders.compiled import decode_fixed_compiled
from orbgrand._decoders.limits import check_limits, check_query_limit, holds
from orbgrand._decoders.orbgrand.refined import MAX_TRELLIS_CHECKS
from orbgrand._numbered_frames import MAX_FRAMES, Channel

from .exact import ExactPosterior
from .scores import Excess, Gap, Score, relative_change

# By default the exact posterior gets as many frames as this many trellis steps pay for.
_EXACT_STEPS = 1 << 32
_MOST_EXACT_FRAMES = 20_000
_FLOAT_ALONE = "measure float alone, with `orbgrand simulate`"


@dataclass(frozen=True)
class Stage:
    """One step from float towards the hardware, and what it loses against the step before."""

    name: str
    formats: Formats
    score: Score
    before: Score
    gap: Gap

    @property
    def bler_change(self) -> float:
        """The relative rise of the BLER."""
        return relative_change(self.score.bler, self.before.bler)

    @property
    def brier_change(self) -> float:
        """The relative rise of the Brier score."""
        return relative_change(self.score.brier, self.before.brier)


@dataclass(frozen=True)
class Comparison:
    """The results at one Eb/N0."""

    code: Code
    options: Options
    seed: int
    ebn0_db: float
    unquantised: Score
    # For each `Formats`: float arithmetic on its quantised LLRs, then its own arithmetic on them.
    stages: list[tuple[Stage, Stage]]
    estimators: dict[str, Excess]  # "exact" first; empty if the exact posterior was not run

    @property
    def rows(self) -> list[Stage]:
        """Every stage in the order of a table. Formats with equal LLRs share the first."""
        rows: list[Stage] = []
        for quantised, fixed in self.stages:
            rows += [fixed] if any(row is quantised for row in rows) else [quantised, fixed]
        return rows

    def above_exact(self, estimator: str) -> float:
        """Return how far an estimator's Brier score lies above the exact posterior's."""
        return relative_change(self.estimators[estimator].brier, self.estimators["exact"].brier)


def sweep_formats(
    llr_bits: Sequence[int] = (),
    llr_fraction_bits: Sequence[int] = (),
    log_fraction_bits: Sequence[int] = (),
) -> list[Formats]:
    """Return every combination of widths. Unless given, an LLR's fraction keeps the usual range."""
    usual = Formats()
    whole_bits = usual.llr_bits - usual.llr_fraction_bits
    combinations = (
        Formats(llr_bits=bits, llr_fraction_bits=fraction, log_fraction_bits=log_fraction)
        for bits in llr_bits or [usual.llr_bits]
        for fraction in llr_fraction_bits or [max(bits - whole_bits, 0)]
        for log_fraction in log_fraction_bits or [usual.log_fraction_bits]
    )
    return list(dict.fromkeys(combinations))


def compare(
    code: Code,
    ebn0_db: float,
    frames: int,
    options: Options | None = None,
    formats: Sequence[Formats] = (Formats(),),
    *,
    seed: int = 0,
    exact_frames: int | None = None,
    advance: Callable[[int], None] = lambda frames: None,
) -> Comparison:
    """Decode `frames` frames in float, in float on quantised LLRs, and in fixed point.

    The first `exact_frames` also go through every estimator: by default a few seconds' worth.
    `advance` hears of each batch.
    """
    options = options or Options()
    require_range("the number of frames", frames, 1, MAX_FRAMES)
    check_query_limit(options, "fixed", _FLOAT_ALONE)
    if extras := refinements(options):
        raise InputError(f"fixed point lacks {' and '.join(extras)}; compare without that")
    if isinstance(code, ProductCode):
        raise InputError(f"a comparison takes no product code; compare {code.component.name}")
    if options.bit_llrs:
        raise InputError("a comparison scores no bit LLRs; compare without them")
    if options.noise_prior:
        raise InputError("every frame of a comparison holds a codeword; drop the noise prior")
    if not holds("orbgrand", "float", code.linear):  # up to there it outreaches the fixed engine
        check_limits(code.linear, options, "fixed", _FLOAT_ALONE)
    # An offset changes no probability, and filler bits only take their share of the energy.
    framed, code = code, code.linear
    linear_db = ebn0_db + 10 * math.log10(code.n / framed.n)
    exact_frames = min(frames, _exact_frames(code, exact_frames))
    channel, engine = Channel(code, linear_db, seed), open_engine(code, options)
    estimate = _estimators(code, options) if exact_frames else None
    unquantised = Score()
    stages = _stages(unquantised, formats, frames)
    estimators: dict[str, Excess] = defaultdict(Excess)

    for first, sent, llrs in channel.batches(0, frames, options.list_size):
        reference = engine.decode(llrs)
        unquantised.add(reference.p_error, _wrong(reference, sent))
        done = None
        for quantised, fixed in stages:
            if quantised is not done:
                done, codes = quantised, fixed.formats.quantise(llrs)
                rounded = engine.decode(codes * fixed.formats.llr_step)
                quantised.score.add(rounded.p_error, _wrong(rounded, sent))
                same = (rounded.codeword == reference.codeword).all(axis=1)
                quantised.gap.add(rounded.p_error[same, None], reference.p_error[same, None])
            output = decode_fixed_compiled(codes, code, options, fixed.formats)
            decoding = output.decoding(code, fixed.formats)
            fixed.score.add(decoding.p_error, _wrong(decoding, sent))
            fixed.gap.add(_probabilities(decoding), _probabilities(rounded))

        if estimate and (count := exact_frames - first) > 0:
            estimates = estimate(llrs[:count], engine.decode(llrs[:count]))
            for name, values in estimates.items():
                estimators[name].add(values, estimates["exact"])
        advance(len(llrs))
    return Comparison(framed, options, seed, ebn0_db, unquantised, stages, dict(estimators))


def _estimators(code: Code, options: Options) -> Callable[[Reals, Decoding], dict[str, Reals]]:
    """Return what gives each estimate of `p_error` for a decoder's words, the exact one first."""
    others = {
        name: open_engine(code, replace(options, estimator=name))
        for name in (("exact", "distance") if options.decoder == "orbgrand" else ())
    }

    def estimate(llrs: Reals, own: Decoding) -> dict[str, Reals]:
        lists = {"Forney": forney(own)} if options.list_size > 1 else {}
        if others:
            refined = {name: other.decode(llrs).p_error for name, other in others.items()}
            return {**refined, "paper": own.p_error, **lists}
        exact = ExactPosterior(llrs, code)
        estimates = {"exact": exact.p_error(own.codeword), "gcd": own.p_error, **lists}
        return {name: values[exact.known] for name, values in estimates.items()}

    return estimate


def _exact_frames(code: Code, asked: int | None) -> int:
    checks = code.n - code.k
    if asked is not None:
        require_range("the number of exact frames", asked, 0, MAX_FRAMES)
        if asked and checks > MAX_TRELLIS_CHECKS:
            raise InputError(
                f"the exact posterior needs n - k of at most {MAX_TRELLIS_CHECKS}, and {code.name} "
                f"has {checks}; drop --exact-frames"
            )
        return asked
    if checks > MAX_TRELLIS_CHECKS:
        return 0
    return min(_MOST_EXACT_FRAMES, _EXACT_STEPS // (code.k << checks))


def _stages(unquantised: Score, sweep: Sequence[Formats], frames: int) -> list[tuple[Stage, Stage]]:
    stages: list[tuple[Stage, Stage]] = []
    for formats in sweep:
        name = f"LLRs {formats.llr_bits}/{formats.llr_fraction_bits}"
        if stages and stages[-1][0].name == name:
            quantised = stages[-1][0]
        else:
            quantised = Stage(name, formats, Score(), unquantised, Gap(frames))
        name = f"+ sums {formats.log_fraction_bits}"
        stages.append((quantised, Stage(name, formats, Score(), quantised.score, Gap(frames))))
    return stages


def _wrong(decoding: Decoding, sent: Bits) -> Flags:
    wrong: Flags = (decoding.codeword != sent).any(axis=1) | (decoding.status == Status.ABANDONED)
    return wrong


def _probabilities(decoding: Decoding) -> Reals:
    """Return frames x outputs: `p_error`, and every other probability that a list adds."""
    if decoding.p_candidate.shape[1] == 1:
        return decoding.p_error[:, None]
    return np.column_stack([decoding.p_error, decoding.p_not_in_list, decoding.p_candidate])
