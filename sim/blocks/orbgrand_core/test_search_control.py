"""The search of a frame, against the model's."""

import numpy as np
import pytest

from harness import Block, simulates
from harness.stimuli import BOTH_CODES, SIZES, configure, ends, jobs_for, noisy, parse, sorted_beats
from orbgrand import Options
from orbgrand._decoders.orbgrand.reference.pattern_order import count
from orbgrand._decoders.orbgrand.reference.search import search
from orbgrand_hw import columns_for
from orbgrand_hw._orbgrand.payloads import Kind
from orbgrand_hw._orbgrand.search.search_control import SearchControl

pytestmark = simulates(Block(SearchControl, SIZES))


@BOTH_CODES
@pytest.mark.parametrize("size", [1, 3])
async def test_hits_are_true_and_no_early_one_is_missed(bench, code, size):
    await configure(bench, code, list_size=size)
    llrs, last_weight = noisy(code), 30
    bench.last_weight.set(last_weight)
    await bench.h.send(columns_for(code))
    await bench.sorted.send(sorted_beats(llrs))
    reported = parse(await bench.exchange(jobs_for(code, llrs), ends(len(llrs))))
    limit = sum(count(code.n, weight) for weight in range(last_weight + 1))
    every = search(llrs, code, Options(list_size=64, max_queries=limit))
    for slot, (hits, found) in enumerate(zip(every.hits, every.found, strict=True)):
        true = [tuple(np.flatnonzero(hit)[::-1] + 1) for hit in hits[:found]]
        told = [p for p, beat in reported if beat.kind == Kind.HIT and beat.frame.slot == slot]
        assert len(set(told)) == len(told)
        assert set(true[:size]) <= set(told) <= set(true)
