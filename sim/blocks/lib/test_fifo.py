"""The stream buffer, in each of its forms."""

import pytest

from harness import Block, simulates
from orbgrand_hw._lib.fifo import Fifo

pytestmark = simulates(**{f"depth{depth}": Block(Fifo, 8, depth) for depth in (1, 2, 4, 64)})


@pytest.mark.parametrize(("idle", "stall"), [(0, 0), (0.6, 0), (0, 0.6), (0.5, 0.5)])
async def test_items_keep_their_order(bench, idle, stall):
    items = list(range(220))
    assert await bench.exchange(items, len(items), idle, stall) == items
