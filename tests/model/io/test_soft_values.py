"""Values as radios give them: unsigned, of unknown scale, as bits, or in the other order."""

import math
import warnings

import numpy as np
import pytest

from orbgrand import InputError, Options, decode, make_code, read_llrs, transmit

CODE = make_code("ebch:32,26")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "capture.npy"


def estimated(path, samples, code=CODE, **form):
    np.save(path, samples)
    with pytest.warns(UserWarning, match="scale") as caught:
        llrs = read_llrs(path, code, scale="auto", **form)
    return llrs, " ".join(str(warning.message) for warning in caught)


def test_the_centre_comes_off_before_the_sign_and_the_scale(path):
    path.write_bytes(bytes([0, 128, 255, 134]))
    llrs = read_llrs(path, 2, raw="uint8", centre=128, negate=True, scale=0.5)
    assert llrs.tolist() == [[64, 0], [-63.5, -3]]
    with pytest.raises(InputError, match="--centre 128"):
        read_llrs(path, 2, raw="uint8")


@pytest.mark.parametrize("code", [CODE, CODE.n], ids=["code", "length"])
def test_python_warns_of_soft_bytes_and_bits_but_not_of_an_all_zero_simulation(path, code):
    sent, llrs = transmit(CODE, 8, 40)
    soft = np.clip(np.round(128 - 3 * llrs), 0, 255)
    for stored, remedy in ((soft, "--centre 128"), (sent.astype(int), "--hard-bits")):
        np.save(path, stored)
        with pytest.warns(UserWarning, match=remedy):
            read_llrs(path, code)
    with pytest.warns(UserWarning, match="centre=128"):
        decode(soft.astype(np.uint8), CODE)
    np.save(path, abs(llrs))
    with warnings.catch_warnings(action="error"):
        decode(read_llrs(path, code), CODE)


@pytest.mark.parametrize("ebn0_db", [0, 4, 12, 30])
@pytest.mark.parametrize("gain", [1e-6, 700])
@pytest.mark.parametrize("code", [CODE, CODE.n], ids=["code", "length"])
def test_the_scale_of_gaussian_samples_is_found(path, ebn0_db, gain, code):
    llrs = transmit(CODE, ebn0_db, 2000)[1]
    found, said = estimated(path, llrs * gain, code)
    assert np.allclose(found, llrs, rtol=0.04, atol=0)
    assert "too few" not in said


@pytest.mark.parametrize("frames", [170, 1000])
@pytest.mark.parametrize(("step", "limit"), [(1e-9, 99), (2, 99), (1e-9, 8), (1, 7)])
def test_rounding_and_clipping_leave_the_scale_alone(path, frames, step, limit):
    llrs = np.clip(np.round(transmit(CODE, 4, frames)[1] / step) * step, -limit, limit)
    assert np.allclose(estimated(path, llrs * 3, CODE.n)[0], llrs, rtol=0.1)


def test_estimated_soft_bytes_give_a_calibrated_p_error(path):
    sent, llrs = transmit(CODE, 3, 10_000)
    soft = np.clip(np.round(128 - 9 * llrs), 0, 255).astype(np.uint8)
    found, _ = estimated(path, soft, centre=128, negate=True)
    result = decode(found, CODE, Options(estimator="exact"))
    assert result.p_error.sum() == pytest.approx((result.codeword != sent).any(axis=1).sum(), 0.1)


def test_the_scale_after_fading_comes_from_the_checks(path):
    rng, code = np.random.default_rng(0), make_code("crc:32,24,poly=0x107,init=0xff")
    masks, sent = rng.integers(0, 256, 16_000), transmit(code, 0, 16_000)[0]
    sent[:, 24:] ^= np.unpackbits(masks.astype(np.uint8)[:, None], axis=1)
    power = 12 * rng.exponential(size=sent.shape)
    llrs = 2 * power * (1 - 2.0 * sent) + 2 * np.sqrt(power) * rng.standard_normal(sent.shape)
    assert np.allclose(estimated(path, llrs / 37, code, check_mask=masks)[0], llrs, rtol=0.1)
    with pytest.raises(InputError, match="give the code in place of n"):
        read_llrs(path, 32, scale="auto")


def test_too_few_frames_are_reported(path):
    assert "too few frames" in estimated(path, transmit(CODE, 4, 3)[1])[1]
    np.save(path, [1.0, -2, 3])
    with pytest.raises(InputError, match="too few frames"):
        read_llrs(path, 3, scale="auto")


@pytest.mark.parametrize("content", ["0,1,1\n1,0,0", "011\n100", "False True True\nTrue 0 0.0"])
def test_bits_become_llrs_of_one_size(path, content):
    path.write_text(content)
    expected = math.log(9) * np.array([[1, -1, -1], [-1, 1, 1]])
    assert read_llrs(path, 3, hard_bits=0.1) == pytest.approx(expected)
    np.save(path, expected > 0)
    assert read_llrs(path, 3, hard_bits=0.1, negate=True) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("form", "says"),
    [
        ({"hard_bits": 0.1}, "bit 2 of frame 0 is -1"),
        ({"hard_bits": 0.5}, "below 0.5"),
        ({"hard_bits": 0}, "above 0"),
        ({"hard_bits": 0.1, "scale": 2}, "drop --centre and --scale"),
        ({"centre": math.nan}, "finite"),
        ({"scale": "guess"}, "the scale must be"),
        ({"reverse": True}, "'frame' or 'bytes'"),
        ({"check_mask": 3}, "give it to `decode`"),
    ],
)
def test_forms_that_make_no_sense_are_refused(path, form, says):
    path.write_text("1 1 -1")
    with pytest.raises(InputError, match=says):
        read_llrs(path, 3, **form)


def test_either_reversal_restores_the_order(path):
    np.save(path, np.arange(10.0))
    assert read_llrs(path, 10, reverse="frame").tolist() == [[9, 8, 7, 6, 5, 4, 3, 2, 1, 0]]
    assert read_llrs(path, 10, reverse="bytes").tolist() == [[7, 6, 5, 4, 3, 2, 1, 0, 9, 8]]
