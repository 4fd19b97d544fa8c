"""Checking a board against the bit-accurate model."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import partial, reduce
from operator import xor

import numpy as np

from orbgrand import Code, CoreConfig, Options, ToolError, make_code, transmit
from orbgrand._core.core_output import CoreOutput
from orbgrand._core.types import Ints
from orbgrand._decoders.config import options_on
from orbgrand._decoders.reference import decode_fixed

from .._protocol import CHECKSUM_BITS, CHECKSUM_BYTES, link_result
from .driver import Driver

_BATCH = 256  # frames between reports of progress
_MASK = (1 << CHECKSUM_BITS) - 1


@dataclass(frozen=True)
class Case:
    """A code, settings and a channel, chosen for the part of the core that `purpose` names."""

    purpose: str
    code: Code
    options: Options
    ebn0_db: float


def cases(driver: Driver) -> list[Case]:
    """Return cases that between them use every setting, and the whole width of the core."""
    config = driver.config
    checks = min(config.max_checks, config.max_n - 2)
    widest = make_code(f"rlc:{config.max_n},{config.max_n - checks},seed=1")
    even, short = usual_code(config), _first_held(config, ["hamming:7,4"])
    longest = config.max_list_size
    if config.decoder == "gcd":
        # A frame of zeros runs to the limit, so a low one keeps the model quick.
        gcd = partial(Options, decoder="gcd", max_queries=1024)
        margin, light = 1 if driver.rule else 3, _first_held(config, ["polar:64,48", "polar:32,24"])
        return [
            Case("light codewords, margin", light, gcd(threshold=1e-6, stop_margin=margin), 5),
            Case("erasure", even, gcd(threshold=0.01), 4),
            Case("lists, noise prior", even, gcd(list_size=longest, noise_prior=0.1), 3),
            Case("flips order", even, gcd(order="flips"), 5),
            Case("largest code, query limit", widest, gcd(max_queries=100), 3),
            Case("short code, every guess", short, gcd(list_size=min(2, longest)), 1),
        ]
    return [
        Case("parity skipping", even, Options(), 4),
        Case("erasure", even, Options(threshold=0.01, parity="off"), 4),
        Case("lists", even, Options(list_size=longest, max_queries=4096), 5),
        Case("largest code, abandonment", widest, Options(max_queries=100), 3),
        Case("short code", short, Options(list_size=min(2, longest)), 1),
    ]


def usual_code(config: CoreConfig) -> Code:
    """Return the longest of the usual extended BCH codes that the core holds."""
    sizes = ["128,113", "64,51", "32,26", "16,11", "8,4"]
    return _first_held(config, [f"ebch:{size}" for size in sizes])


def _first_held(config: CoreConfig, specs: list[str]) -> Code:
    return next(filter(config.holds, map(make_code, [*specs, "rlc:8,7,seed=1"])))


def count_differences(
    driver: Driver, case: Case, frames: int, seed: int, on_frames: Callable[[int], object]
) -> int:
    """Return how many frames differ from the model in any bit of their results."""
    formats, differences = driver.config.formats, 0
    driver.configure(case.code, case.options)
    for number, codes in enumerate(_noisy(driver, case.code, case.ebn0_db, frames, seed, _BATCH)):
        if number == 0:
            # Saturated, all zero and tied frames; the first stays as the channel gave it.
            for row, size in zip(codes[1:], (formats.llr_max, 0, 1), strict=False):
                row[:] = np.sign(row) * size
        board = driver.decode(codes)
        model = decode_fixed(codes, case.code, case.options, formats, driver.rule)
        differs = np.zeros(len(codes), bool)
        for field in fields(CoreOutput):
            if (given := getattr(board, field.name)) is not None:
                unequal = given != getattr(model, field.name)
                differs |= unequal.reshape(len(codes), -1).any(axis=1)
        differences += int(differs.sum())
        on_frames(len(codes))
    return differences


def replay_cycles(
    driver: Driver,
    code: Code,
    ebn0_db: float,
    *,
    frames: int,
    passes: int,
    seed: int,
    on_frames: Callable[[int], object],
) -> int:
    """Return the cycles for `passes` passes over noisy frames, a storeful at a time.

    Raise `ToolError` unless every checksum is the model's.
    """
    options, cycles = options_on(driver.config, Options()), 0
    driver.configure(code, options)
    for codes in _noisy(driver, code, ebn0_db, frames, seed, driver.replay_capacity()):
        outcome = driver.replay(codes, passes)
        model = decode_fixed(codes, code, options, driver.config.formats, driver.rule)
        expected = replay_checksum(driver.config, model, passes)
        if outcome.checksum != expected:
            raise ToolError(
                f"the replay's checksum is {outcome.checksum:08x} and the model's {expected:08x}; "
                "rebuild the bitstream, with a lower --clock if it fails again"
            )
        cycles += outcome.cycles
        on_frames(len(codes))
    return cycles


def replay_checksum(config: CoreConfig, output: CoreOutput, passes: int) -> int:
    """Return the checksum of a replay whose every pass gives `output`.

    It is a sum, so the order of the results does not matter; their tags tie them to their frames.
    """
    layout, total = link_result(config), 0
    beats = -(-output.words.shape[2] // config.llrs_per_beat)
    words = np.packbits(output.words, axis=2, bitorder="little")
    for frame, found in enumerate(output.found):
        for place in range(max(found, 1)):
            values = {
                "codeword": int.from_bytes(words[frame, place].tobytes(), "little"),
                "odds_wrong": output.odds_wrong[frame, place],
                "odds_missing": output.odds_missing[frame],
                "queries": output.queries[frame],
                "status": output.status[frame],
                "found": found,
                "tag": frame * beats,
                "last": place + 1 >= found,
            }
            row = sum(int(values[name]) % (1 << f.width) << f.offset for name, f in layout)
            folded = reduce(xor, (row >> low for low in range(0, layout.size, CHECKSUM_BITS)))
            total += zlib.crc32((folded & _MASK).to_bytes(CHECKSUM_BYTES, "little"))
    return total * passes & _MASK


def _noisy(
    driver: Driver, code: Code, ebn0_db: float, frames: int, seed: int, batch: int
) -> Iterator[Ints]:
    rng = np.random.default_rng(seed)
    for done in range(0, frames, batch):
        _, llrs = transmit(code, ebn0_db, min(batch, frames - done), rng)
        yield driver.config.formats.quantise(llrs)
