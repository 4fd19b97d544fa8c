import numpy as np
from scipy.stats import norm

from harness import Block, simulates
from instrument_stimuli import NARROW, load, through, trial
from orbgrand._codes.channel import noise_variance
from orbgrand_hw._instrument.sampler import Sampler

pytestmark = simulates(Block(Sampler, NARROW))
HEIGHT = 1 << 24


async def test_every_tail_is_the_gaussians_to_half_a_draw(bench):
    """The lanes take the first and the last draw on each side of every column's threshold."""
    point = trial("ebch:32,26", 8)
    await load(bench, NARROW, point, "alias")
    mean = 2 / noise_variance(point.code, 8)
    limits = (np.arange(-127, 127) + 0.5) * NARROW.formats.llr_step
    exact = norm.cdf(limits, mean, np.sqrt(2 * mean)) * 2**32
    for bit, split in enumerate(point.table.thresholds):
        ends = np.array([0 * split, np.maximum(split - 1, 0), split, 0 * split + HEIGHT - 1])
        draws = (np.arange(256) * HEIGHT + ends).T.tolist()
        seen = await through(bench, [{"sent": -bit, "draws": each} for each in draws], "llrs")
        low, below, above, high = np.array([list(llrs) for (llrs,) in seen]).T * (1 - 2 * bit) + 127
        assert np.array_equal([low, above], [below, high])
        counts = np.bincount(low, split, 255) + np.bincount(high, HEIGHT - split, 255)
        assert abs(np.cumsum(counts)[:-1] - exact).max() <= 0.501
        assert 1 in counts
