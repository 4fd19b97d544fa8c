"""A search unit whole: from a sorted frame to the model's list of patterns."""

import numpy as np
import pytest

from harness import Block, simulates
from harness.stimuli import BOTH_CODES, SIZES, configure, ends, jobs_for, noisy, parse, sorted_beats
from orbgrand._decoders.orbgrand.reference.search import search
from orbgrand_hw import columns_for
from orbgrand_hw._orbgrand.payloads import Kind
from orbgrand_hw._orbgrand.search.search_unit import SearchUnit

pytestmark = simulates(Block(SearchUnit, SIZES))


@BOTH_CODES
@pytest.mark.parametrize(("size", "limit"), [(1, 20), (2, 300)])
async def test_lists_and_queries_equal_the_model(bench, code, size, limit):
    options, llrs = await configure(bench, code, list_size=size, max_queries=limit), noisy(code)
    await bench.h.send(columns_for(code))
    await bench.sorted.send(sorted_beats(llrs))
    bench.changed.set(1)
    await bench.cycles(1)
    bench.changed.set(0)
    await bench.cycles(2)
    await bench.until(lambda: not bench.busy.get())
    listed = parse(await bench.exchange(jobs_for(code, llrs), ends(len(llrs))))

    model = search(llrs, code, options)
    assert model.found.min() < size == model.found.max()
    assert [(beat.frame.slot, pattern) for pattern, beat in listed if beat.kind == Kind.HIT] == [
        (slot, tuple(np.flatnonzero(hit)[::-1] + 1))
        for slot, (hits, found) in enumerate(zip(model.hits, model.found, strict=True))
        for hit in hits[:found]
    ]
    assert [beat.queries for _, beat in listed if beat.kind == Kind.END] == list(model.queries)
