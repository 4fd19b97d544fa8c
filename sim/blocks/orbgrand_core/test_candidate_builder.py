"""From patterns of ranks to candidates."""

import numpy as np

from harness import Block, simulates
from harness.stimuli import EVEN, SIZES, N, configure, pattern_beats, sorted_beats
from orbgrand_hw._orbgrand.payloads import Kind
from orbgrand_hw._orbgrand.soft_output.candidate_builder import CandidateBuilder

pytestmark = simulates(Block(CandidateBuilder, SIZES))


async def test_ranks_become_positions_and_the_list_is_sorted(bench):
    await configure(bench, EVEN)
    await bench.sorted.send(sorted_beats(np.arange(40, 40 - 2 * N, -2)[None]))  # rank 1 is last
    names = ("flips", "shortlist", "outcome", "last_pattern", "job")
    flips, lists, outcomes, lasts, jobs = (getattr(bench, name).collect() for name in names)
    hits = [beat for p in [(2, 1), (7,), (3,), (4, 1)] for beat in pattern_beats(p, Kind.HIT)]
    await bench.i.send(hits + pattern_beats((), Kind.END, queries=9), 0.3)
    await bench.i.send(pattern_beats((5, 3, 2), Kind.END, queries=30))
    await bench.until(lambda: len(jobs) >= 2)
    assert [(f.place, f.value) for f in flips] == list(enumerate([0xC000, 0x200, 0x2000, 0x9000]))
    entries = [(entry.metric, entry.place) for entry in lists[0].value.entries]
    assert entries == [(14, 2), (22, 0), (22, 1), (26, 3)]
    assert [(o.value.found, o.value.queries) for o in outcomes] == [(4, 9), (0, 30)]
    assert [last.value for last in lasts] == [0b1001, 0b10110]
    assert [(job.weight, job.top, job.parity) for job in jobs] == [(5, 3, 0), (10, 4, 1)]
