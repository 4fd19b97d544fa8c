"""The instrument's generator, tables and frames, against their definitions."""

import numpy as np
import pytest
from scipy import integrate, stats

from orbgrand import Formats, InputError, make_code
from orbgrand._codes.channel import llr_below, noise_variance
from orbgrand._instrument import DRAW_BITS, MAX_RUN, OddsBins, Trial, drawing, generator
from orbgrand._instrument.alias import alias_table, draw_counts
from orbgrand._numbered_frames import Channel

FORMATS, CODE = Formats(), make_code("ebch:64,51")
ALL = 1 << DRAW_BITS


def trial(code=CODE, ebn0_db=3, seed=1, channel="awgn"):
    return Trial(code, ebn0_db, seed, channel, FORMATS, OddsBins(FORMATS))


def exact_below(channel, variance, limit):
    """P(LLR < limit), by integrating over the gain's power, apart from the product's formula."""
    mean = 2 / variance

    def given(power):
        return stats.norm.cdf(limit, mean * power, np.sqrt(2 * mean * power))

    if channel == "awgn":
        return given(1)
    spans = np.r_[0, np.logspace(-8, 2, 11)]
    parts = (
        integrate.quad(lambda power: given(power) * np.exp(-power), low, high, epsabs=1e-14)[0]
        for low, high in zip(spans[:-1], spans[1:], strict=True)  # noqa: RUF007
    )
    return sum(parts)


def test_the_generator_is_xoroshiro128_plus_plus():
    states = np.array([[1, 2]], np.uint64)
    draws = drawing.random_draws(states, 4, 2).astype(object)
    known = [393217, 669327710093319, 1732421326133921491, 11394790081659126983]
    assert list(draws[:, 0] + (draws[:, 1] << 32)) == known


def test_the_period_is_2_to_the_128_less_one():
    primes = [3, 5, 17, 257, 641, 65537, 274177, 6700417, 67280421310721]
    period, start = 2**128 - 1, generator.seed_bytes([1], 0)
    assert np.prod(np.array(primes, object)) == period
    assert generator.seed_bytes([1], period) == start
    assert all(generator.seed_bytes([1], period // prime) != start for prime in primes)


@pytest.mark.parametrize("spec", ["hamming:7,4", "ebch:64,51", "rlc:130,100,seed=1"])
@pytest.mark.parametrize("first", [0, MAX_RUN - 100, 10**15])
def test_a_frame_depends_on_its_number_and_not_on_the_batch(spec, first):
    point = trial(make_code(spec))
    whole = point.frames(first, 300)
    for start in (1, 100, 255):
        for part, expected in zip(point.frames(first + start, 45), whole, strict=True):
            assert np.array_equal(part, expected[start : start + 45])


def test_another_seed_or_point_has_other_noise():
    def noise(**changes):
        sent, llrs = trial(**changes).frames(0, 3000)
        return (llrs * (1 - 2.0 * sent)).ravel()

    for changes in ({"seed": 2}, {"ebn0_db": 3.001}):
        assert abs(np.corrcoef(noise(), noise(**changes))[0, 1]) < 0.012


def test_a_seed_keeps_its_frames():
    """Saved campaigns resume on these. A change needs a new version of their format."""
    sent, llrs = trial(make_code("hamming:7,4")).frames(10**9, 1)
    assert sent[0].tolist() == [1, 1, 1, 1, 1, 1, 1]
    assert llrs[0].tolist() == [-32, -45, -10, -12, -12, -16, -47]


def test_the_words_are_codewords_and_evenly_spread():
    sent, llrs = trial(ebn0_db=30).frames(12345, 1 << 14)
    assert not (sent @ CODE.h.T % 2).any()
    assert ((llrs < 0) == sent).all()
    assert len(np.unique(sent, axis=0)) == len(sent)
    assert abs(sent.mean(axis=0) - 0.5).max() < 0.02
    small = make_code("hamming:7,4")
    firsts = [small.message(trial(small, seed=seed).word(5)) @ [1, 2, 4, 8] for seed in range(320)]
    assert stats.chisquare(np.bincount(firsts, minlength=16)).pvalue > 1e-3


def draws_by_code(table, bit):
    """Count, for each code, the draws that give it, by feeding the sampler each column's ends."""
    height = ALL // 256
    starts, split = np.arange(256) * height, table.thresholds[bit]
    ends = np.array([0 * split, np.maximum(split - 1, 0), split, 0 * split + height - 1])
    draws = (starts + ends).astype(np.uint32)
    low, below, above, high = drawing.sample(table, np.full((4, 256), bit, np.uint8), draws)
    assert np.array_equal([low, above], [below, high])
    counts = np.bincount(low + 128, split, 256) + np.bincount(high + 128, height - split, 256)
    assert counts[0] == 0  # the most negative code
    return counts[1:]


@pytest.mark.parametrize(("channel", "ebn0_db"), [("awgn", 0), ("awgn", 8), ("rayleigh", 20)])
def test_every_tail_of_the_sampler_is_right_to_half_a_draw(channel, ebn0_db):
    variance = noise_variance(CODE, ebn0_db)
    table = alias_table(draw_counts(channel, variance, FORMATS))
    counts = draws_by_code(table, 0)
    assert np.array_equal(draws_by_code(table, 1), counts[::-1])
    places = np.arange(0, 254, 1 if channel == "awgn" else 11)
    limits = (places - 126.5) * FORMATS.llr_step
    exact = np.array([exact_below(channel, variance, limit) for limit in limits])
    assert abs(np.cumsum(counts)[places] - exact * ALL).max() <= 0.501
    assert ((exact > 2e-10) & (exact < 1e-8)).any()  # the far tail was among them


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize("ebn0_db", [-100, 100])
@pytest.mark.parametrize("formats", [FORMATS, Formats(llr_bits=3, llr_fraction_bits=0)])
def test_the_table_holds_every_draw_at_the_ends_of_the_range(channel, ebn0_db, formats):
    counts = draw_counts(channel, noise_variance(CODE, ebn0_db), formats)
    assert counts.min() >= 0
    assert counts.argmax() == (formats.llr_max if ebn0_db < 0 else len(counts) - 1)
    assert alias_table(counts).thresholds.max() < ALL >> formats.llr_bits


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize("on_chip", [True, False])
def test_the_llrs_on_and_off_the_chip_are_independent_and_as_the_channel_gives(channel, on_chip):
    if on_chip:
        sent, codes = trial(channel=channel).frames(0, 20_000)
    else:
        sent, llrs = Channel(CODE, 3, 1, channel).frames(0, 20_000)
        codes = FORMATS.quantise(llrs)
    codes = codes * (1 - 2 * sent.astype(int))
    edges = np.arange(-30, 110, 3) + 0.5
    below = llr_below(channel, noise_variance(CODE, 3), edges * FORMATS.llr_step)
    seen = np.bincount(np.searchsorted(edges, codes.ravel()), minlength=len(edges) + 1)
    assert stats.chisquare(seen, np.diff(below, prepend=0, append=1) * codes.size).pvalue > 1e-3
    neighbours = np.hstack([codes[::2], codes[1::2]])
    assert abs(np.corrcoef(neighbours.T) - np.eye(128)).max() < 5 / np.sqrt(10_000)


def test_faded_frames_depend_on_their_number_alone():
    channel = Channel(make_code("product:hamming:7,4"), 3, 1, "rayleigh")
    assert np.array_equal(channel.frames(0, 50)[1][7:], channel.frames(7, 43)[1])


@pytest.mark.parametrize("count", [3, 40, 200])
def test_each_threshold_is_the_top_of_a_bin(count):
    thresholds = [None, 0, *np.linspace(0.3, 1, count - 2)]
    bins = OddsBins(FORMATS, thresholds)
    assert len(bins.tops) == 256
    tops = [bins.tops[kept - 1] for kept in bins.kept]
    assert tops == [FORMATS.threshold_code(threshold) for threshold in thresholds]


def test_too_many_thresholds_are_refused():
    with pytest.raises(InputError, match="up to 200 thresholds, not 201"):
        OddsBins(FORMATS, np.linspace(0, 1, 201))
