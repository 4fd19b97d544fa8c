"""What the benches share. A bench is a test file that names its designs, and has `async` cases:

    pytestmark = simulates(Block(Fifo, 8, 4))

    async def test_items_keep_their_order(bench):
        assert await bench.exchange([1, 2, 3], 3) == [1, 2, 3]

Each case runs under cocotb on each design, and its first argument is that design's driver, just out
of reset. Its other arguments come from `pytest.mark.parametrize`; fixtures do not reach it.
"""

from .designs import Block, Design, simulates
from .streams import Bench

__all__ = ["Bench", "Block", "Design", "simulates"]
