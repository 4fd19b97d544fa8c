"""The syndrome unit: every lane of every step, against H times the flipped word."""

import numpy as np
import pytest

from harness.stimuli import N, both_styles, configure, noisy, sorted_beats, syndrome_of
from orbgrand import make_code
from orbgrand_hw import columns_for
from orbgrand_hw._orbgrand.search.pattern_generator import stack_depth
from orbgrand_hw._orbgrand.search.syndrome_unit import SyndromeUnit

pytestmark = both_styles(SyndromeUnit)
# Few checks, so that many lanes hit.
CODES = {"even": make_code("ebch:16,11"), "odd": make_code("rlc:13,9,seed=1")}
STEPS = 150


def random_steps(bench, low, n):
    """Return steps such as the generator gives, each with the ranks (less one) that it flips."""
    steps, trail, deepest = [({"weight": 0}, [])], [], min(stack_depth(bench.sizes), 4)
    while len(steps) < STEPS:
        depth = bench.random.randint(0, min(len(trail) + 1, deepest))
        trail = trail[: max(depth - 1, 0)]
        second, top = bench.random.sample([r for r in range(low, n) if r not in trail], 2)
        trail += [second] * (depth > 0)
        if bench.random.random() < 0.1:
            top = bench.random.choice([n, N, N + 3])
        steps.append(({"weight": 1, "depth": depth, "second": second, "top": top}, [*trail, top]))
    return steps


def lanes_that_hit(code, llrs, ranks, lane_bits):
    positions, hits = np.argsort(np.abs(llrs), kind="stable"), []
    for lane in range(1 << lane_bits):
        word = llrs < 0
        word[positions[ranks]] ^= True
        word[[positions[bit + code.is_even] for bit in range(lane_bits) if lane >> bit & 1]] ^= True
        if code.is_even:
            word[positions[0]] ^= word.sum() % 2 == 1
        hits.append(not (code.h @ word % 2).any())
    return hits


async def run_steps(bench, steps, stall):
    """Restart, feed the steps, and return what comes out with its cycle. Some stay under way."""
    bench.restart.set(1)
    bench.advance.set(1)
    await bench.cycles(2)
    bench.restart.set(0)
    taken, outputs, cycle = 0, [], 0
    while len(outputs) < len(steps):
        # Only a hit freezes the unit, so that never happens before the first step is out.
        advance = not outputs or bench.random.random() >= stall
        bench.advance.set(advance)
        bench.i.payload.set(steps[min(taken, len(steps) - 1)])
        await bench.cycles(1)
        taken, cycle = taken + int(bench.i.ready.value), cycle + 1
        if advance and bench.o.valid.value:
            outputs.append((cycle, bench.o.payload.get()))
    return outputs


@pytest.mark.parametrize("parity", CODES)
@pytest.mark.parametrize("stall", [0, 0.5], ids=["running", "frozen_at_random"])
async def test_a_lane_hits_just_when_its_pattern_gives_a_codeword(bench, parity, stall):
    code, config, lane_bits = CODES[parity], bench.sizes.config, bench.sizes.lane_bits
    assert code.is_even == (parity == "even")
    await configure(bench, code)
    await bench.h.send(columns_for(code))
    hit_lanes = set()
    for number, llrs in enumerate(noisy(code, 4)):
        slot, hard = 5 * number % config.slots, llrs < 0
        beats = sorted_beats(llrs[None], config.llrs_per_beat)
        await bench.sorted.send(beat | {"slot": slot} for beat in beats)
        frame = {"slot": slot, "odd": int(hard.sum() % 2)}
        bench.job.set({"frame": frame, "syndrome": syndrome_of(code, hard)})
        steps = random_steps(bench, lane_bits + code.is_even, code.n)
        outputs = await run_steps(bench, [step for step, _ in steps], stall)
        if not stall:
            assert outputs[-1][0] - outputs[0][0] == STEPS - 1, "a step a cycle"
        for (step, ranks), (_, tested) in zip(steps, outputs, strict=True):
            assert {name: tested.step[name] for name in step} == step
            if max(ranks, default=0) >= code.n:
                assert tested.rows == 0, "a rank beyond n is no pattern"
                continue
            hits = lanes_that_hit(code, llrs, ranks, lane_bits)
            assert [bool(tested.hits.as_bits() >> lane & 1) for lane in range(len(hits))] == hits
            assert tested.rows == sum(bool(row) << i for i, row in enumerate(tested.hits))
            hit_lanes |= set(np.flatnonzero(hits))
    assert len(hit_lanes) == config.lanes
