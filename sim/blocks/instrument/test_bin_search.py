import numpy as np

from harness import Block, simulates
from instrument_stimuli import NARROW, through
from orbgrand_hw._instrument.bin_search import BinSearch

pytestmark = simulates(Block(BinSearch, NARROW))


async def test_both_ends_of_every_bin_are_found(bench):
    limit = NARROW.formats.odds_max
    tops = sorted(bench.random.sample(range(-limit, limit), 255))
    await bench.tops.send({"place": place, "odds": top} for place, top in enumerate(tops))
    odds = [-limit, limit, *tops, *(top + 1 for top in tops)]
    bench.random.shuffle(odds)
    seen = await through(bench, [{"odds": each} for each in odds], "bin")
    assert np.array_equal(np.ravel(seen), np.searchsorted(tops, odds))
