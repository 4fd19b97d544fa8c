"""Choosing a frame's list from its hits."""

from itertools import islice

import pytest

from harness import Block, simulates
from harness.stimuli import ODD, SIZES, configure, ends, parse, pattern_beats
from orbgrand._decoders.orbgrand.reference.pattern_order import patterns
from orbgrand_hw._orbgrand.payloads import Kind
from orbgrand_hw._orbgrand.search.list_selector import ListSelector

pytestmark = simulates(Block(ListSelector, SIZES))


@pytest.mark.parametrize("size", [1, 2, 4])
async def test_the_earliest_hits_within_the_limit_are_kept(bench, size):
    await configure(bench, ODD, list_size=size)
    limit = 20
    order = [None, *islice(patterns(ODD.n), 30)]
    beats, expected = pattern_beats(order[limit], Kind.LIMIT, queries=limit), []
    frames = [[20], [21], [1], *(bench.random.sample(range(1, 31), hits) for hits in range(9))]
    for slot, hits in enumerate(frames):
        beats += [beat for q in hits for beat in pattern_beats(order[q], Kind.HIT, queries=q)]
        beats.append({"kind": Kind.END, "frame": {"slot": slot}})
        kept = sorted(q for q in hits if q <= limit)[:size]
        expected += [(order[q], Kind.HIT, q, slot) for q in kept]
        pattern, queries = ((), kept[-1]) if len(kept) == size else (order[limit], limit)
        expected.append((pattern, Kind.END, queries, slot))
    listed = parse(await bench.exchange(beats, ends(len(frames))))
    assert [(p, beat.kind, beat.queries, beat.frame.slot) for p, beat in listed] == expected
