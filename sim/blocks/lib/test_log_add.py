"""The sum of two numbers that are held as logarithms."""

import numpy as np
from amaranth import signed

from harness.stimuli import FORMATS, both_styles
from orbgrand._decoders.orbgrand.reference import bit_accurate as model
from orbgrand_hw._lib.log_add import LogAdd

pytestmark = both_styles(LogAdd, FORMATS, *[signed(18)] * 3)


async def test_it_equals_the_model_at_every_entry(bench):
    rng = np.random.default_rng(1)
    distance = np.concatenate([np.arange(0, 2600, 4), rng.integers(0, 30_000, 100)])
    own, scale = rng.integers(-30_000, 30_000, len(distance)), rng.integers(0, 128, len(distance))
    other = own + (distance + rng.integers(0, 4, len(own))) * rng.choice([-1, 1], len(own))
    skip = rng.random(len(own)) < 0.05
    sums = []
    for values in [*np.column_stack([own, other, scale, skip]).tolist(), *[[0] * 4] * 4]:
        for port, value in zip(
            (bench.own, bench.other, bench.scale, bench.skip), values, strict=True
        ):
            port.set(value)
        await bench.cycles(1)
        sums.append(bench.sum.get())
    expected = np.where(skip, own, model.log_add(FORMATS, own, other))
    assert sums[bench.component.latency :][: len(own)] == list(
        expected - (scale << FORMATS.cost_shift)
    )
