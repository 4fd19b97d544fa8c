"""A pattern's position in the order, and the pattern at a position."""

from itertools import islice

import pytest

from harness import Block, simulates
from harness.stimuli import ODD, SIZES, configure, parse, pattern_beats
from orbgrand._decoders.orbgrand.reference.pattern_order import patterns
from orbgrand_hw._orbgrand.payloads import Kind
from orbgrand_hw._orbgrand.search.query_counter import QueryCounter

pytestmark = simulates(Block(QueryCounter, SIZES))


@pytest.mark.parametrize("limit", [1, 2, 700, 8191, 10_000])
async def test_it_finds_positions_and_the_pattern_at_the_limit(bench, limit):
    await configure(bench, ODD, max_queries=limit)
    order = list(islice(patterns(ODD.n), limit))
    bench.changed.set(1)
    await bench.cycles(1)
    bench.changed.set(0)
    beats = bench.o.collect(0.3)
    await bench.until(lambda: beats and not bench.busy.get())
    assert bench.last_weight.get() == sum(order[-1])
    asked = [bench.random.randrange(len(order)) for _ in range(20)]
    await bench.i.send([b for place in asked for b in pattern_beats(order[place], Kind.HIT)], 0.2)
    await bench.until(lambda: len(parse(beats)) > len(asked))
    expected = [(order[-1], Kind.LIMIT, len(order))] + [(order[p], Kind.HIT, p + 1) for p in asked]
    assert [(pattern, beat.kind, beat.queries) for pattern, beat in parse(beats)] == expected
