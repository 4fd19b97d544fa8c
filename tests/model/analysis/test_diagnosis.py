"""Warnings on LLRs of the wrong sign, scale or code, and silence on true ones."""

import re

import numpy as np
import pytest

from orbgrand import check_llrs, make_code, transmit
from orbgrand._analysis.diagnosis import diagnose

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
        (np.clip(LLRS, -6, 6), None, "--decoder gcd --order flips"),
        ((LLRS < 0) * 1.0, None, "--hard-bits"),
        (LLRS * 0, None, "all 0"),
    ],
)
def test_other_faults_are_named(llrs, limit, says):
    assert says in " ".join(diagnose(llrs, EBCH, limit))


@pytest.mark.parametrize("ebn0_db", [1, 4, 9])
@pytest.mark.parametrize(("centre", "frames"), [(128, 40), (128, 2000), (4, 2000)])
def test_unsigned_soft_values_name_their_centre(ebn0_db, centre, frames):
    llrs = transmit(EBCH, ebn0_db, frames * (10 if ebn0_db == 1 else 1))[1]
    soft = np.clip(np.round(centre - llrs * centre / 2 / llrs.std()), 0, 2 * centre - 1)
    (warning,) = check_llrs(soft, EBCH)
    assert f"--centre {centre} " in warning
    assert "--raw uint8" in warning


def test_unsigned_bytes_read_as_signed_are_named():
    soft = np.clip(np.round(128 - 6 * LLRS), 0, 255).astype(np.uint8)
    (warning,) = check_llrs(soft.view(np.int8), EBCH)
    assert "--raw uint8 --centre 128" in warning


@pytest.mark.parametrize("ebn0_db", [3, 8, 10, 13, 16, 20])
@pytest.mark.parametrize("frames", [2, 20, 1000])
@pytest.mark.parametrize("store", [np.asarray, np.round, lambda llrs: np.minimum(llrs, 127)])
def test_an_all_zero_simulation_is_not_taken_for_soft_bytes(ebn0_db, frames, store):
    sent, llrs = transmit(EBCH, ebn0_db, frames)
    warnings = check_llrs(store(np.where(sent, -llrs, llrs)), EBCH)
    assert [warning for warning in warnings if "saturate" not in warning] == []


@pytest.mark.parametrize("spec", ["crc:64,48,name=X-25", "ebch:32,21", "golay:24,12"])
def test_the_other_bit_order_is_named(spec):
    code = make_code(spec)
    llrs = transmit(code, 6, 40)[1]
    (warning,) = check_llrs(llrs[:, ::-1], code)
    assert "--reverse frame" in warning
    (warning,) = check_llrs(llrs.reshape(40, -1, 8)[:, :, ::-1].reshape(40, -1), code)
    assert "--reverse bytes" in warning


def test_offsets_and_masks_are_taken_off_before_the_checks():
    code, masks = make_code("crc:64,48,name=X-25"), np.arange(3000) * 21
    llrs = transmit(code, 5, 3000)[1]
    assert check_llrs(llrs, code) == []
    llrs[:, 48:] *= 1 - 2 * (masks[:, None] >> np.arange(16)[::-1] & 1)
    assert check_llrs(llrs, code, check_mask=masks) == []
    assert "--check-mask" in check_llrs(llrs, code)[0]
