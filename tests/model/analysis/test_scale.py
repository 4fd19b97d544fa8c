"""The estimated scale among noise, with heavy tails and from a few frames, by counted errors."""

import warnings

import numpy as np
import pytest

from orbgrand import InputError, Options, Status, check_llrs, decode, make_code, read_llrs
from orbgrand._analysis.diagnosis import diagnose

ADS_B = "crc:112,88,poly=0x1fff409"
# Each code, and a deviation of the noise at which it corrects many frames.
CODES = {ADS_B: 0.5, "ccsds:128,64": 0.63, "polar:64,40,crc=6": 0.56, "crc:64,56,poly=0x107": 0.35}


@pytest.fixture
def estimated(tmp_path):
    def read(samples, code, **form):
        np.save(tmp_path / "samples.npy", samples)
        with warnings.catch_warnings(record=True, action="always") as caught:
            llrs = read_llrs(tmp_path / "samples.npy", code, scale="auto", **form)
        return llrs, " ".join(str(warning.message) for warning in caught)

    return read


def signs(code, frames, rng):
    return 1 - 2.0 * code.encode(rng.integers(0, 2, (frames, code.k)))


def counted(llrs, code, sent, **options):
    """The frames delivered right, those delivered wrong, and how many of these were predicted."""
    result = decode(llrs, code, Options(decoder="gcd", max_queries=512, threshold=0.1, **options))
    is_delivered = result.status == Status.DECODED
    is_right = (1 - 2.0 * result.codeword == sent).all(axis=1)
    return (
        sum(is_delivered & is_right),
        sum(is_delivered & ~is_right),
        result.p_error @ is_delivered,
    )


@pytest.mark.parametrize("spec", CODES)
@pytest.mark.parametrize(("level", "two_levels"), [(0.3, 0), (3, 0), (0.6, 1.7)])
@pytest.mark.parametrize("gain", ["of the signal", "of the receiver"])
def test_one_real_frame_in_a_hundred_gives_the_scale(estimated, spec, level, two_levels, gain):
    rng, code, deviation = np.random.default_rng(0), make_code(spec), CODES[spec]
    sent, gains = signs(code, 80, rng), 2 ** rng.uniform(-0.3, 1.3, (80, 1))
    inner, outer = (gains, 1) if gain == "of the signal" else (1, gains / 1.4)
    real = outer * (inner * sent + rng.normal(0, deviation, sent.shape))
    noise = level * rng.normal(two_levels * rng.choice([-1, 1], (8000, code.n)))
    llrs, _ = estimated(np.vstack([real, noise]), code, noise_prior=0.99)
    assert llrs[0, 0] / real[0, 0] == pytest.approx(2 / deviation**2, rel=0.3)
    truth = np.vstack([sent, 0 * noise])
    right, wrong, predicted = counted(llrs, code, truth, noise_prior=0.99)
    best = counted(2 * inner / outer * real / deviation**2, code, sent, noise_prior=0.99)[0]
    assert right >= 0.88 * best
    assert wrong <= 2 * predicted + 2
    assert diagnose(llrs[:1000], code, options=Options(noise_prior=0.99)) == []


def test_faded_frames_are_found_by_their_signs(estimated):
    rng, code = np.random.default_rng(0), make_code(ADS_B)
    sent, power = signs(code, 200, rng), rng.exponential(size=(200, code.n))
    real = power * sent + np.sqrt(power) * rng.normal(0, 0.25, sent.shape)
    llrs, _ = estimated(np.vstack([real, rng.normal(size=(4000, code.n))]), code, noise_prior=0.95)
    assert llrs[0, 0] / real[0, 0] == pytest.approx(32, rel=0.3)


def test_noise_alone_gives_no_frame_and_says_so(estimated):
    code, noise = make_code(ADS_B), np.random.default_rng(0).normal(size=(2000, 112))
    llrs, said = estimated(noise, code, noise_prior=0.99)
    assert "no frame stands out" in said
    assert counted(llrs, code, 0 * noise, noise_prior=0.99)[1] == 0
    with pytest.raises(InputError, match="too few frames fit the checks"):
        estimated(noise**3, code)


@pytest.mark.parametrize("form", [{}, {"noise_prior": 0.5}])
@pytest.mark.parametrize("sizes", ["equal", "Gaussian", "uneven", "gains"])
def test_a_few_clean_frames_decode_with_a_warning(estimated, form, sizes):
    rng, code = np.random.default_rng(0), make_code("crc:816,800,name=CRC-16/KERMIT")
    sent = signs(code, 5, rng)
    factors = {
        "equal": 1,
        "Gaussian": rng.normal(1, 0.1, sent.shape),
        "uneven": rng.uniform(0.3, 1.5, sent.shape),
        "gains": np.c_[[1, 2, 4, 8, 0.5]] * rng.normal(1, 0.1, sent.shape),
    }
    llrs, said = estimated(sent * factors[sizes], code, **form)
    assert "p_error is rough" in said
    assert counted(llrs, code, sent, **form)[:2] == (5, 0)


def test_frames_of_many_lengths_share_one_scale(tmp_path):
    rng, lengths = np.random.default_rng(0), range(64, 464, 8)
    rows = [signs(make_code(f"crc:{n},{n - 16},name=X-25"), 1, rng)[0] for n in lengths]
    path = tmp_path / "rows.csv"
    path.write_text("\n".join(",".join(map(str, rng.normal(row, 0.4))) for row in rows))
    code = make_code("crc:any,name=X-25")
    with pytest.warns(UserWarning, match=r"estimated as 1[23]\."):
        llrs = read_llrs(path, code, scale="auto")
    assert check_llrs(llrs, code) == []
    assert "--hard-bits" in check_llrs([(row < 0) * 1.0 for row in llrs], code)[0]


@pytest.mark.parametrize(
    ("spec", "deviation"),
    [
        ("ebch:64,51", 0.4),
        ("polar:64,48", 0.4),
        ("ccsds:128,64", 0.6),
        ("crc:64,56,poly=0x107", 0.32),
    ],
)
def test_heavy_tails_are_warned_of_and_allowed_for(estimated, spec, deviation):
    rng, code = np.random.default_rng(0), make_code(spec)
    sent = signs(code, 8000, rng)
    samples = rng.normal(sent, deviation * np.where(rng.random(sent.shape) < 0.01, 10**0.5, 1))
    gaussian = 2 * samples / deviation**2
    (warning,) = check_llrs(gaussian, code)
    assert "heavy tails" in warning
    llrs, said = estimated(samples, code)
    assert "heavy tails" in said
    assert check_llrs(llrs, code) == []
    right, wrong, predicted = counted(llrs, code, sent)
    assert wrong <= 1.5 * predicted + 2
    assert right >= counted(gaussian, code, sent)[0]


def test_tails_are_seen_through_clipping(estimated):
    rng, code = np.random.default_rng(0), make_code("ebch:64,51")
    sent = signs(code, 8000, rng)
    samples = rng.normal(sent, np.where(rng.random(sent.shape) < 0.01, 1.3, 0.4))
    llrs, _ = estimated(np.clip(np.round(64 * samples), -127, 127), code)
    _, wrong, predicted = counted(llrs, code, sent)
    assert wrong <= 1.5 * predicted + 2


@pytest.mark.parametrize("deviation", [0.7, 0.4])
@pytest.mark.parametrize("strong", ["Rayleigh", "Rice", "some frames", "one position"])
def test_true_llrs_that_are_large_are_not_taken_for_tails(deviation, strong):
    rng, code = np.random.default_rng(0), make_code("ebch:64,51")
    sent = signs(code, 2000, rng)
    power = {
        "Rayleigh": rng.exponential(size=sent.shape),
        "Rice": rng.noncentral_chisquare(2, 20, sent.shape) / 22,
        "some frames": np.where(rng.random((2000, 1)) < 0.02, 4, 1),
        "one position": np.where(np.arange(64) == 2, 4, 1),
    }[strong]
    llrs = 2 * rng.normal(power * sent, np.sqrt(power) * deviation) / deviation**2
    assert check_llrs(llrs, code) == []


@pytest.mark.parametrize("noise_frames", [0, 4000])
def test_frames_whose_checks_cannot_be_used_get_their_scale_among_noise(tmp_path, noise_frames):
    """So it is with stuffed frames, and with unknown positions."""
    rng = np.random.default_rng(0)
    real = rng.normal(rng.choice([-1, 1], (200, 112)), 0.42)
    np.save(path := tmp_path / "llrs.npy", np.r_[real, rng.normal(size=(noise_frames, 112))])
    with pytest.warns(UserWarning, match="estimated as|real frames"):
        llrs = read_llrs(path, 112, scale="auto", noise_prior=0.9)
    assert llrs[0, 0] / real[0, 0] == pytest.approx(2 / 0.42**2, rel=0.2)
