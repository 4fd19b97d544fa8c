"""Fixed point against float, at the default widths."""

from itertools import product

import numpy as np
import pytest
from scipy.special import logit

from orbgrand import Formats, Options, decode, make_code, transmit
from orbgrand_sim._comparison import compare

CODES = ["ebch:64,51", "ebch:64,57", "crc:64,56,poly=0x107", "hamming:7,4"]


@pytest.mark.parametrize("spec", CODES)
@pytest.mark.parametrize(
    ("options", "frames"),
    [
        (Options(), 6000),
        (Options(parity="off"), 2000),
        (Options(list_size=2), 1000),
        (Options(list_size=4), 1000),
        (Options(list_size=4, max_queries=12), 2000),  # short lists
    ],
)
def test_arithmetic_on_the_same_quantised_llrs(spec, options, frames):
    points = [compare(make_code(spec), db, frames, options, exact_frames=0) for db in range(2, 9)]
    # On a quiet channel a list can leave no probability above 1e-7.
    gaps = [gap for point in points if (gap := point.stages[0][1].gap).frames]
    assert sum(gap.frames for gap in gaps) > 2 * frames
    assert max(gap.log_odds_error for gap in gaps) <= 0.05
    assert min(gap.lowest_ratio for gap in gaps) >= 0.5


@pytest.mark.parametrize("spec", ["ebch:64,51", "crc:64,56,poly=0x11d", "ebch:128,113"])
@pytest.mark.parametrize("ebn0", [3, 5, 8])
def test_arithmetic_at_every_clip_level(spec, ebn0):
    code, formats, options = make_code(spec), Formats(), Options(max_queries=4096)
    codes, counted = formats.quantise(transmit(code, ebn0, 2000, 1)[1]), 0
    for level in range(int(formats.quantise(4)), formats.llr_max + 1):
        llrs = codes.clip(-level, level) * formats.llr_step
        fixed, exact = (decode(llrs, code, options, engine=e).p_error for e in ("fixed", "float"))
        within = (exact > 0) & (exact < 0.999)
        assert np.quantile(abs(logit(fixed[within]) - logit(exact[within])), 0.999) <= 0.05, level
        counted += within.sum()
    assert counted > 50 * len(codes)


def points_with_hundreds_of_errors():
    for spec, list_size, ebn0 in product(CODES, (1, 4), (2, 3, 4, 5)):
        frames = {2: 4000, 3: 10_000, 4: 20_000, 5: 60_000}[ebn0]
        if spec == "ebch:64,51":
            frames = {4: 60_000, 5: 600_000}.get(ebn0, frames)
        marks = [pytest.mark.slow] if list_size > 1 and frames > 10_000 else []
        yield pytest.param(spec, list_size, ebn0, frames, marks=marks)


@pytest.mark.parametrize(
    ("spec", "list_size", "ebn0", "frames"), list(points_with_hundreds_of_errors())
)
def test_bler_and_brier_against_unquantised_float(spec, list_size, ebn0, frames):
    point = compare(make_code(spec), ebn0, frames, Options(list_size=list_size), exact_frames=0)
    fixed, reference = point.stages[0][1].score, point.unquantised
    assert reference.errors >= 100
    assert fixed.bler == pytest.approx(reference.bler, rel=0.05)
    assert fixed.brier == pytest.approx(reference.brier, rel=0.05)


@pytest.mark.parametrize("spec", CODES)
@pytest.mark.parametrize("list_size", [1, 3])
def test_tiny_probabilities_stay_near_float(spec, list_size):
    code, formats, options = make_code(spec), Formats(), Options(list_size=list_size)
    llrs = np.vstack([transmit(code, ebn0, 100)[1] for ebn0 in (8, 11, 14, 30)])
    llrs = formats.quantise(llrs) * formats.llr_step
    fixed, reference = (decode(llrs, code, options, engine=name) for name in ("fixed", "float"))
    assert reference.p_error.min() < 1e-9
    np.testing.assert_allclose(fixed.p_error, reference.p_error, rtol=0.1)
    np.testing.assert_allclose(fixed.p_not_in_list, reference.p_not_in_list, rtol=0.1)


def test_narrow_sums_miss_the_target():
    formats = [Formats(log_fraction_bits=5)]
    point = compare(make_code("ebch:64,57"), 4, 2000, formats=formats, exact_frames=0)
    assert point.stages[0][1].gap.log_odds_error > 0.05
