"""One cell of the accumulator's ring: one rank's step of the recurrence."""

from functools import partial

import numpy as np

from harness.stimuli import BOTH_CODES, CONFIG, FLOOR, FORMATS, both_styles, configure
from orbgrand._decoders.orbgrand.reference.bit_accurate import dithered_log_add
from orbgrand_hw._orbgrand.soft_output.accumulator_cell import AccumulatorCell

NUMBER = 1
pytestmark = both_styles(AccumulatorCell, NUMBER)


def packet(heavy, later, weight, parity):
    """Return the mass, weight, parity and `is_later` of each term."""
    terms = [(int(mass), w, p, 0) for (w, p), mass in np.ndenumerate(heavy)]
    return [*terms, (int(later), weight, parity, 1)]


def one_rank(heavy, later, weight, parity, rank, cost, flipped):
    other = parity ^ (heavy.shape[1] - 1)
    add = partial(dithered_log_add, FORMATS, rank=rank)
    if flipped:
        weight, parity = weight + rank, other
        later = add(later - cost, heavy[weight, other])
    else:
        later = add(later, heavy[max(weight + 1 - rank, 0), other] - cost)
    lighter = np.maximum(np.arange(len(heavy)) - rank, 0)
    return add(heavy, heavy[lighter, ::-1] - cost), later, weight, parity


@BOTH_CODES
async def test_each_packet_gains_its_rank(bench, code):
    await configure(bench, code)
    rng, outputs, expected = np.random.default_rng(1), bench.o.collect(), []
    for _ in range(40):
        lap, heaviest = int(rng.integers(-(-code.n // CONFIG.cells))), int(rng.integers(24))
        rank, final = lap * CONFIG.cells + NUMBER + 1, (lap + 1) * CONFIG.cells >= code.n
        flipped = rank <= min(heaviest, code.n) and rng.random() < 0.5
        weight = int(rng.integers(heaviest - rank * flipped + 1))
        # Masses within reach of each other, from the floor to the top of the range.
        masses = rng.choice([0, FLOOR // 2, FLOOR]) + rng.integers(0, 3000, (heaviest + 2, 2))
        before = masses[1:, : 1 + code.is_even], masses[0, 0], weight, code.is_even * (lap % 2)
        reliability = int(rng.choice([0, 3, 20, FORMATS.llr_max]))
        after = one_rank(*before, rank, reliability << FORMATS.cost_shift, flipped)
        expected += packet(*(after if rank <= code.n else before))

        operand = {"reliability": reliability, "flipped": int(flipped), "absent": rank > code.n}
        await bench.operand.send([operand])
        names, fixed = ("mass", "weight", "parity", "is_later"), {"lap": lap, "final_lap": final}
        await bench.i.send(dict(zip(names, term, strict=True)) | fixed for term in packet(*before))
        if bench.sizes.compact:  # it has one packet at a time, whose operand stays put
            await bench.cycles(bench.component.latency)
    await bench.until(lambda: len(outputs) >= len(expected))
    assert [(term.mass, term.weight, term.parity, term.is_later) for term in outputs] == expected
