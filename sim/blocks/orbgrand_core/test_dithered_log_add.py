"""The log-adder of the accumulator's cells."""

import numpy as np

from harness.stimuli import FORMATS, both_styles
from orbgrand._decoders.orbgrand.formats import DITHERS
from orbgrand._decoders.orbgrand.reference.bit_accurate import dithered_log_add
from orbgrand_hw._orbgrand.soft_output.dithered_log_add import DitheredLogAdd

pytestmark = both_styles(DitheredLogAdd)


async def test_it_equals_the_model_at_every_entry(bench):
    rng, latency = np.random.default_rng(1), bench.component.latency
    distance = np.concatenate([np.arange(0, 4400, 4), rng.integers(0, 20_000, 100)])
    own, rank = rng.integers(21_000, 40_000, len(distance)), rng.integers(1, 65, len(distance))
    other = own + (distance + rng.integers(0, 4, len(own))) * rng.choice([-1, 1], len(own))
    skip = rng.random(len(own)) < 0.05
    operands = np.pad(np.column_stack([own, other, skip]), ((0, latency), (0, 0)))
    dithers = np.pad(DITHERS[(rank - 1) % len(DITHERS)], (latency - 1, 1))
    sums = []
    for values in np.column_stack([operands, dithers]).tolist():
        for port, value in zip(
            (bench.own, bench.other, bench.skip, bench.dither), values, strict=True
        ):
            port.set(value)
        await bench.cycles(1)
        sums.append(bench.sum.get())
    assert sums[latency:] == list(np.where(skip, own, dithered_log_add(FORMATS, own, other, rank)))
