import pytest

from harness import Block, simulates
from orbgrand_hw._instrument.histogram import Histogram

pytestmark = simulates(Block(Histogram, 16, 12))
EMPTY = [{"bin": each, "empty": 1} for each in range(16)]


@pytest.mark.parametrize("idle", [0, 0.4])
@pytest.mark.parametrize("used", [1, 3, 16])
async def test_no_count_is_lost_however_soon_a_bin_recurs(bench, used, idle):
    await bench.exchange(EMPTY, 16, idle=0)
    bins = bench.random.choices(range(used), k=1000)
    await bench.i.send([{"bin": each} for each in bins], idle)
    await bench.cycles(4)
    assert await bench.exchange(EMPTY, 16) == [bins.count(each) for each in range(16)]
    assert await bench.exchange(EMPTY, 16) == [0] * 16
