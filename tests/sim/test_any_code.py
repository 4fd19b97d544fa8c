"""A slice of `benchmarks/any_code.py`: GCD's `p_error` on codes with many light codewords."""

import numpy as np
import pytest

import any_code
from orbgrand import decode, transmit
from orbgrand._decoders.gcd.compiled import floating_point
from orbgrand._decoders.gcd.rule import Rule

Case, ml_case = any_code.Case, any_code.ml_case
CASES = [
    ml_case("polar:128,64", 3.5, 4000),
    ml_case("polar:128,96", 4, 8000),
    Case("LDPC (120,90), columns of 2 to 6", 3.5, 12_000),
    Case("`ebch:128,92` with two zero columns", 3.5, 2000),
    Case("polar:64,40", 0.02, 2000),
    Case("a parity bit on 16 bytes", 0.002, 1000),
    Case("polar:256,160", 3, 2000),
    Case("100 bytes with parity and a CRC", 5, 2000),
]
ERASED = Case("crc:64,56,poly=0x107", 7, 10_000)


@pytest.fixture
def as_if_random(monkeypatch):
    monkeypatch.setattr(floating_point, "rule_for", lambda *_: Rule())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.code)
def test_every_bin_is_true(case):
    for sample in any_code.measure(case, seed=1).values():
        assert list(sample.misses(case)) == []


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.code)
@pytest.mark.usefixtures("as_if_random")
def test_a_bin_is_too_low_if_the_code_is_taken_to_be_random(case):
    case = case._replace(reaches_ml=False)
    assert "a bin" in any_code.measure(case, 1, ("float",))["float"].misses(case)


def test_a_deep_threshold_erases_what_the_exact_posterior_does():
    *_, (threshold, share, ratios) = any_code.erased_over_exact(ERASED, seed=1)
    assert (threshold, share) == (1e-9, pytest.approx(0.05, abs=0.01))
    assert all(0.9 < each.value <= any_code.MOST_ERASED for each in ratios)


@pytest.mark.parametrize("channel", [3, 0.03])
def test_the_weighted_frames_stand_for_the_plain_channel(channel):
    case = Case("ebch:32,26", channel)
    code, rng = any_code.code_of(case.code), np.random.default_rng(1)
    sent, llrs = transmit(code, 3, case.frames, seed=1)
    if case.is_hard:
        llrs = np.where(sent ^ (rng.random(sent.shape) < channel), -1, 1) * np.log(1 / channel - 1)
    plain = (decode(llrs, code, case.options).codeword != sent).any(axis=1).mean()
    sample = any_code.measure(case, 1, ("float",))["float"]
    assert sample.weights.mean() == pytest.approx(1, abs=0.02)
    assert sample.wrong.mean() == pytest.approx(plain, rel=0.07)
