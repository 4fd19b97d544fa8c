"""The log-domain sum of the untested mass, against the model's."""

import numpy as np

from harness import Block, simulates
from harness.stimuli import BOTH_CODES, FLOOR, FORMATS, SIZES, configure, mask, noisy, sorted_beats
from orbgrand._decoders.orbgrand.reference import bit_accurate as model
from orbgrand._decoders.orbgrand.reference.search import search
from orbgrand_hw._orbgrand.soft_output.log_accumulator import LogAccumulator

pytestmark = simulates(Block(LogAccumulator, SIZES))


@BOTH_CODES
async def test_the_mass_equals_the_model(bench, code):
    options = await configure(bench, code, max_queries=300)
    llrs = noisy(code)
    result = search(llrs, code, options)
    await bench.sorted.send(sorted_beats(llrs))
    await bench.last_pattern.send({"slot": s, "value": mask(p)} for s, p in enumerate(result.last))
    jobs = []
    for slot, (last, hard) in enumerate(zip(result.last, result.hard, strict=True)):
        ranks, parity = np.flatnonzero(last) + 1, code.is_even * int(last.sum() + hard.sum()) % 2
        top = int(ranks.max(initial=1)) - 1
        jobs.append({"slot": slot, "weight": int(ranks.sum()), "top": top, "parity": parity})
    masses = sorted((mass.slot, mass.value) for mass in await bench.exchange(jobs, len(jobs)))
    cost = np.sort(np.abs(llrs), axis=1) << FORMATS.cost_shift
    expected = model.fixed_untested_mass(FORMATS, cost, result, code.is_even)
    assert masses == list(enumerate(expected + FLOOR))
