"""Proof by trying every case: a design's gates are simulated for each value of its input.

A solver's time grows wildly with the cycles that a choice takes to play out, and the whole core
takes hundreds. This costs the same for any design of a size, since each bit of a word is one case.
"""

import re
from dataclasses import dataclass

import numba
import numpy as np
from amaranth import ClockDomain, Module
from amaranth.back import rtlil

from orbgrand_boards._toolchain.tools import run_yosys
from orbgrand_hw._lib import checking_rules

# To and-gates and flip-flops that start at 0. Each Assert becomes an output that says it failed.
_SCRIPT = """
read_rtlil design.il
prep -flatten -top top
check -assert
async2sync
chformal -lower
memory_map
setundef -undriven -zero
opt -fast
techmap
opt -fast
dffunmap
setundef -undriven -zero
aigmap
opt_clean
write_aiger -ascii -zinit -no-startoffset -map ports.txt gates.aag
"""
_WORDS = 8  # simulated together, few enough to stay in the cache
_CASES = 64 * _WORDS


@dataclass(frozen=True)
class Verdict:
    failing: list  # each `choice` that breaks an Assert
    unreached: list  # each field of `goals` that no choice ever sets


def to_rtlil(harness, *ports):
    """The design starts in its reset state, and is not reset again."""
    m = Module()
    m.domains.sync = domain = ClockDomain(reset_less=True)
    m.submodules.harness = harness
    with checking_rules():
        return rtlil.convert(m, ports=[domain.clk, *ports])


def try_every_choice(harness, folder):
    """Hold `harness.choice` at each value for `harness.cycles`, and watch `harness.goals`."""
    choice, goals = harness.choice.as_value(), harness.goals.as_value()
    (folder / "design.il").write_text(to_rtlil(harness, choice, goals))
    run_yosys(_SCRIPT, folder)

    header, *lines = (folder / "gates.aag").read_text().splitlines()
    nodes, *counts = map(int, header.split()[1:7])
    rows = iter(lines)
    inputs, latches, outputs, asserts, gates = (
        np.array([next(rows).split() for _ in range(count)], np.int64)
        for count in (*counts[:3], counts[4], counts[3])
    )
    places = re.findall(
        rf"(?m)^input (\d+) (\d+) {choice.name}$", (folder / "ports.txt").read_text()
    )
    place_of = {int(bit): int(place) for place, bit in places}
    chosen = np.array([inputs[place_of[bit], 0] for bit in range(len(choice))])

    failing, reached = [], np.zeros(len(goals), bool)
    for first in range(0, 1 << len(choice), _CASES):
        cases = (first + np.arange(_CASES)) % (1 << len(choice))
        bits = (cases >> np.arange(len(choice))[:, None] & 1).astype(np.uint8)
        values = np.zeros((nodes + 1, _WORDS), np.uint64)
        values[chosen >> 1] = np.packbits(bits, axis=1).view(np.uint64)
        seen = _simulate(values, latches, gates, np.append(outputs, asserts), harness.cycles)
        reached |= seen[: len(goals)].any(axis=1)
        broken = np.bitwise_or.reduce(seen[len(goals) :])
        if failing := cases[np.unpackbits(broken.view(np.uint8)) == 1].tolist():
            break
    names = harness.goals.shape().members
    return Verdict(failing, [name for name, seen in zip(names, reached, strict=True) if not seen])


@numba.njit
def _simulate(values, latches, gates, watched, cycles):
    """Return the cases in which each watched literal was ever 1. An odd literal is inverted."""
    seen = np.zeros((len(watched), _WORDS), np.uint64)
    state = np.zeros((len(latches), _WORDS), np.uint64)
    for _ in range(cycles):
        for latch in range(len(latches)):
            for word in range(_WORDS):
                values[latches[latch, 0] >> 1, word] = state[latch, word]
        for gate in range(len(gates)):
            out, a, b = gates[gate, 0], gates[gate, 1], gates[gate, 2]
            for word in range(_WORDS):
                values[np.uint64(out >> 1), word] = _read(values, a, word) & _read(values, b, word)
        for place in range(len(watched)):
            for word in range(_WORDS):
                seen[place, word] |= _read(values, watched[place], word)
        for latch in range(len(latches)):
            for word in range(_WORDS):
                state[latch, word] = _read(values, latches[latch, 1], word)
    return seen


@numba.njit(inline="always")
def _read(values, literal, word):
    return values[np.uint64(literal >> 1), word] ^ np.uint64(-(literal & 1))
