"""The numbered frames that campaigns draw."""

import numpy as np
import pytest
from scipy import stats

from orbgrand import make_code
from orbgrand._numbered_frames import Channel


def test_the_noise_is_white_and_gaussian_into_the_tails():
    code, variance = make_code("ebch:64,51"), 64 / (2 * 51 * 10**0.3)
    sent, llrs = Channel(code, 3, 1).frames(0, 60_000)
    noise = (llrs * variance / 2 - (1 - 2.0 * sent)) / np.sqrt(variance)
    edges = np.r_[-np.inf, np.linspace(-4.4, 4.4, 89), np.inf]
    expected = noise.size * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(noise, edges)[0], expected).pvalue > 1e-3
    neighbours = np.hstack([noise[::2], noise[1::2], sent[::2, :51]])
    assert abs(np.corrcoef(neighbours.T) - np.eye(179)).max() < 5 / np.sqrt(30_000)


@pytest.mark.parametrize("spec", ["hamming:7,4", "polar:64,51,crc=6", "rlc:130,100,seed=1"])
def test_the_words_are_random_codewords(spec):
    code = make_code(spec)
    sent, llrs = Channel(code, 30, 0).frames(0, 4000)
    assert (code.encode(code.message(sent)) == sent).all()
    assert ((llrs < 0) == sent).all()
    assert abs(code.message(sent).mean(axis=0) - 0.5).max() < 0.04


def test_a_frame_depends_on_its_number_the_seed_and_the_point():
    code = make_code("ebch:64,51")
    llrs = Channel(code, 3, 1).frames(0, 5000)[1]
    pieces = [piece for _, _, piece in Channel(code, 3, 1).batches(7, 4993, list_size=2)]
    assert len(pieces) > 1
    assert np.array_equal(np.vstack(pieces), llrs[7:])
    for other in (Channel(code, 3, 2), Channel(code, 3.001, 1)):
        assert abs(np.corrcoef(other.frames(0, 5000)[1].ravel(), llrs.ravel())[0, 1]) < 0.01


def test_a_seed_keeps_its_frames():
    """Saved campaigns resume on these. A change needs a new version of their format."""
    llrs = Channel(make_code("hamming:7,4"), 3, 1).frames(10**9, 1)[1]
    assert llrs[0, :3] == pytest.approx([3.8982903, 1.190952, 4.0597691], rel=1e-6)
