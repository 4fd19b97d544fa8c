"""Random codes, settings, frames and stalls through the compiled RTL and the model alike."""

from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from orbgrand import PRESETS, Code, CoreConfig, Options, ToolError, make_code, transmit
from orbgrand._core.core_output import CoreOutput
from orbgrand._core.types import Ints
from orbgrand._decoders.compiled import decode_fixed_compiled

from ._simulators.compiled_core import CompiledCore, cycles_of

# These have the architectures of `fast` and `gcd64llr`, and simulate many times faster.
CORES = PRESETS | {
    "tiny": CoreConfig(max_n=16, max_checks=12, lanes=8, accumulators=1, cells=4, slots=32),
    "tinygcd": replace(PRESETS["gcd64llr"], max_n=32, max_checks=12, llrs_per_beat=8, slots=32),
}
_FIRST_BATCH = 4
_FEW_FREE = 12
_MIXED = 3  # codes in a trial, if the core holds several
_GCD_OVERRUN = 11  # the usual trial then reaches the largest limit


class _Case(NamedTuple):
    code: Code
    options: Options
    ebn0: float
    gain: float
    is_hard: bool


def differences(output: CoreOutput, expected: CoreOutput) -> dict[str, Ints]:
    """Return, for each field that differs, the frames in which it does."""
    unequal = {
        field.name: np.not_equal(getattr(output, field.name), getattr(expected, field.name))
        for field in fields(CoreOutput)
    }
    return {name: np.unique(np.nonzero(bad)[0]) for name, bad in unequal.items() if bad.any()}


def soak(
    config: CoreConfig, seed: int, first_trial: int = 0, cycles: int = 100_000
) -> Iterator[CoreOutput]:
    """Yield the results of batch after batch, and raise `ToolError` at the first difference.

    Each trial draws codes and settings from `seed` and its own number, and lasts about `cycles`.
    The core is never reset, so whatever one trial leaves behind meets the next.
    """
    core = CompiledCore(config)
    for trial in count(first_trial):
        rng = np.random.default_rng([seed, trial])
        numbers = rng.permutation(config.codes)[:_MIXED].tolist()
        cases = {number: _random_case(config, cycles, rng) for number in numbers}
        for number, case in cases.items():
            core.configure(case.code, case.options, number)
        idle, stall = rng.choice([0, 0, 0, 0.1, 0.5, 0.9], 2)
        left, frames = cycles, _FIRST_BATCH
        while frames >= _FIRST_BATCH:
            llrs = {n: _random_frames(config, case, frames, rng) for n, case in cases.items()}
            pauses, order = int(rng.integers(1 << 62)), np.repeat(numbers, frames)
            order = rng.permutation(order) if len(cases) > 1 else order
            traces = core.run_mixed(llrs, order, idle=idle, stall=stall, seed=pauses)
            for number, (code, options, *_) in cases.items():
                expected = decode_fixed_compiled(llrs[number], code, options, config.formats)
                if wrong := differences(traces[number].output, expected):
                    raise ToolError(
                        f"the RTL differs from the model in {', '.join(wrong)} on {code.name}; "
                        f"repeat it with --seed {seed} --first-trial {trial}"
                    )
                yield traces[number].output
            left -= (spent := cycles_of(traces.values()))
            frames = min(16 * frames, frames * left // spent)


def _random_case(config: CoreConfig, cycles: int, rng: np.random.Generator) -> _Case:
    code = _random_code(config, rng)
    options = _random_options(config, cycles, rng)
    ebn0, gain = rng.uniform(-2, 10), 2 ** rng.normal(0, 1.5)
    is_hard = rng.random() < (0.6 if options.order == "flips" else 0.05)
    return _Case(code, options, ebn0, gain, is_hard)


def _random_code(config: CoreConfig, rng: np.random.Generator) -> Code:
    """Any code that fits: H may have repeated or zero columns, and half of the codes are even."""
    checks = int(rng.integers(1, min(config.max_checks, config.max_n - 1) + 1))
    room = config.max_n - checks
    n = checks + int(rng.choice([room, room, int(rng.integers(room)) + 1, _log_uniform(room, rng)]))
    if config.decoder == "gcd" and rng.random() < 0.25:
        return _structured_code(n, checks, rng)
    h = (rng.random((checks, n)) < rng.choice([0.05, 0.2, 0.5, 0.5, 0.5])).astype(np.uint8)
    if rng.random() < 0.2:
        h = h[:, rng.integers(n, size=n)]
    h[0] |= rng.random() < 0.5
    h[np.arange(checks), rng.permutation(n)[:checks]] = 1
    return Code.from_parity_check(h, f"a random code of length {n}")


def _structured_code(n: int, checks: int, rng: np.random.Generator) -> Code:
    """A polar code or a weak CRC. Their light words bring in every term of the stopping rule."""
    length = 1 << n.bit_length() - 1
    if rng.random() < 0.5 and length > max(checks, 16):
        return make_code(f"polar:{length},{length - checks}")
    poly = 1 << checks | 1 << int(rng.integers(checks)) | 1
    return make_code(f"crc:{n},{n - checks},poly={poly:#x}")


def _random_options(config: CoreConfig, cycles: int, rng: np.random.Generator) -> Options:
    is_gcd = config.decoder == "gcd"
    # A limit far beyond what the trial has time for would make it overrun.
    speed = _GCD_OVERRUN if is_gcd else config.lanes / (1 if config.count_rom else 20)
    reach = min(config.max_queries, int(cycles * speed))
    return Options(
        decoder=config.decoder,
        list_size=1 if rng.random() < 0.5 else int(rng.integers(config.max_list_size)) + 1,
        max_queries=min(reach, _log_uniform(2 * reach, rng)),
        threshold=None
        if rng.random() < 0.3
        else float(10 ** rng.uniform(-12 if is_gcd else -6, 0)),
        parity="auto" if rng.random() < 0.7 else "off",
        **(_random_bit_llrs(rng) if config.bit_llrs else {}),
        stop_margin=float(2 ** rng.uniform(0, 10)) if is_gcd and rng.random() < 0.3 else 1.0,
        order="flips" if is_gcd and rng.random() < 0.3 else "basic",
        noise_prior=0.0 if rng.random() < 0.6 else 1 / (1 + float(np.exp2(rng.normal(0, 10)))),
    )


def _random_bit_llrs(rng: np.random.Generator) -> dict[str, Any]:
    return {
        "bit_llrs": rng.random() < 0.7,
        "extrinsic": rng.random() < 0.5,
        "llr_gain": 1.0 if rng.random() < 0.3 else float(np.exp2(rng.uniform(-4, 2))),
    }


def _log_uniform(highest: int, rng: np.random.Generator) -> int:
    return int((highest + 1) ** rng.random())


def _random_frames(config: CoreConfig, case: _Case, frames: int, rng: np.random.Generator) -> Ints:
    """A low gain makes ties and zeros, and a high one saturates. A few frames are pure noise."""
    code = case.code
    llrs = config.formats.quantise(case.gain * transmit(code, case.ebn0, frames, rng)[1])
    noise, top = rng.random(frames) < 0.002, config.formats.llr_max
    llrs[noise] = rng.integers(-top - 1, top + 1, (noise.sum(), code.n))
    if config.decoder == "gcd" and code.k <= _FEW_FREE:
        llrs[-1] = 0  # so that a search makes every guess
    return np.where(llrs < 0, -1, 1) * abs(llrs[:, :1]).clip(1, top) if case.is_hard else llrs
