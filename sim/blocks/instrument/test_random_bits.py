import numpy as np

from harness import Block, simulates
from instrument_stimuli import through
from orbgrand._instrument import GROUP, STREAMS, drawing
from orbgrand_hw._instrument.random_bits import RandomBits

# The benches of the frame source and the instrument have 4 and 16 lanes.
pytestmark = simulates(Block(RandomBits, 1))


async def test_each_seed_gives_the_models_draws_whatever_the_pauses(bench):
    for _ in range(2):
        seed = bench.random.randbytes(128)
        await through(bench, [{"clear": 1}, {"clear": 0}])
        await bench.seed.send(seed, idle=0.3)
        wanted = [bench.random.random() < 0.7 for _ in range(100)]
        seen = await through(bench, [{"wanted": each} for each in [*wanted, 0]], "draws")
        drawn = [draws[0] for (draws,), each in zip(seen, wanted, strict=False) if each]
        expected = drawing.random_draws(drawing.seeded(seed), 1, STREAMS * GROUP)[0]
        assert np.array_equal(drawn, expected[: sum(wanted)])
