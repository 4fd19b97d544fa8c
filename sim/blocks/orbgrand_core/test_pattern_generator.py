"""The pattern generator, against every subset of the ranks."""

from itertools import combinations

import pytest

from harness.stimuli import both_styles
from orbgrand_hw._orbgrand.search.pattern_generator import PatternGenerator

pytestmark = both_styles(PatternGenerator)


@pytest.mark.parametrize(("n", "low"), [(7, 0), (11, 3), (12, 4)])
async def test_each_pattern_comes_once_in_weight_order(bench, n, low):
    for port, value in ((bench.n, n), (bench.low, low), (bench.restart, 1)):
        port.set(value)
    await bench.cycles(2)
    bench.restart.set(0)
    ranks = range(low + 1, n + 1)
    steps, listed, trail = bench.o.collect(0.2), [], []
    await bench.until(lambda: steps and steps[-1].weight > sum(ranks), quiet=1)
    for step in steps:
        trail = [*trail[: step.depth - 1], step.second + 1] if step.depth else []
        if step.weight == 0 or step.top < n:
            listed.append((*trail, step.top + 1) if step.weight else ())
            assert sum(listed[-1]) == step.weight
    assert sorted(listed) == sorted(c for size in range(n + 1) for c in combinations(ranks, size))
    assert list(map(sum, listed)) == sorted(map(sum, listed))
