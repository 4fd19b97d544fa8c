"""Warnings on LLRs of the wrong sign, scale or code, and silence on true ones."""

import re

import numpy as np
import pytest

from orbgrand import check_llrs, make_code, transmit
from orbgrand._diagnosis import diagnose

EBCH = make_code("ebch:64,51")
LLRS = transmit(EBCH, 5, 1000)[1]


@pytest.mark.parametrize("spec", ["ebch:64,51", "hamming:7,4", "rlc:64,48", "polar:128,96,crc=11"])
@pytest.mark.parametrize("ebn0_db", [-3, 2, 5, 12])
@pytest.mark.parametrize("frames", [1, 300])
def test_true_llrs_draw_no_warning(spec, ebn0_db, frames):
    code = make_code(spec)
    assert diagnose(transmit(code, ebn0_db, frames)[1], code) == []


def test_punctured_and_certain_bits_draw_no_warning():
    sent, llrs = transmit(EBCH, 5, 300)
    assert diagnose(np.where(np.arange(64) < 40, 0, llrs), EBCH) == []
    assert diagnose(np.where(sent, -np.inf, np.inf), EBCH, limit=22) == []


@pytest.mark.parametrize("spec", ["rlc:64,51", "crc:64,56,poly=0x107"])
def test_the_opposite_sign_is_named(spec):
    code = make_code(spec)
    (warning,) = diagnose(-transmit(code, 5, 1000)[1], code)
    assert "--negate" in warning


@pytest.mark.parametrize("factor", [1 / 8, 1 / 3, 3, 40])
def test_a_wrong_scale_is_measured(factor):
    (warning,) = check_llrs(np.tile(LLRS * factor, (3, 1)), EBCH)
    assert ("too large" if factor > 1 else "too small") in warning
    assert float(re.search(r"--scale (\S+)", warning)[1]) == pytest.approx(1 / factor, rel=0.3)


@pytest.mark.parametrize(
    ("llrs", "limit", "says"),
    [
        (np.roll(LLRS, 5), None, "as often as noise would"),
        (LLRS, 4.0, "saturate at this engine's limit"),
        (np.clip(LLRS, -6, 6), None, "saturate at magnitude 6"),
        ((LLRS < 0) * 1.0, None, "like bits"),
        (LLRS * 0, None, "all 0"),
    ],
)
def test_other_faults_are_named(llrs, limit, says):
    assert says in " ".join(diagnose(llrs, EBCH, limit))
