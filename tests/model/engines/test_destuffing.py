"""Rows that still hold HDLC's stuffed bits."""

from itertools import product

import numpy as np
import pytest

from orbgrand import InputError, Options, Status, decode, make_code
from protocols import levels, stuffed, with_crc

GCD = Options(decoder="gcd")
DATA = np.frombuffer(bytes.fromhex("1f 0f ff ff 7e a5 3c 00 5e f8 61"), np.uint8)


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("size", ["any", "104,88"])
@pytest.mark.parametrize("nrzi", [0, 1])
def test_every_single_wrong_bit_is_repaired_though_it_hides_or_feigns_a_run(nrzi, size, engine):
    frame = with_crc(DATA)
    row = levels(stuffed(frame), 1) if nrzi else stuffed(frame)
    rows = row ^ np.eye(len(row) + 1, len(row), dtype=np.uint8)  # the last is clean
    code = make_code(f"crc:{size},name=CRC-16/X-25,nrzi={nrzi}")
    options = Options(decoder="gcd", order="flips", threshold=0.05)
    result = decode(7 - 14.0 * rows, code, options, engine=engine, destuff=True)
    assert (result.status == Status.DECODED).all()
    assert (result.codeword == (levels(frame, 1) if nrzi else frame)).all()
    assert (result.message == frame[:-16]).all()
    assert result.corrected.tolist() == [1] * len(row) + [0]
    assert (result.length == len(frame) + nrzi).all()


@pytest.mark.parametrize("noise_prior", [0, 0.9])
@pytest.mark.parametrize("nrzi", [0, 1])
def test_p_error_is_near_the_posterior_over_all_frames_and_not_below_it(nrzi, noise_prior):
    """Every frame of any length whose stuffed row has 16 bits is weighed."""
    rows, messages, priors = [], [], []
    for k in range(8, 12):
        code = make_code(f"crc:{k + 5},{k},poly=0x25,init=0x1f")
        for message, first in product(product((0, 1), repeat=k), range(1 + nrzi)):
            if len(row := stuffed(code.encode(message))) == 16:
                rows.append(levels(row, first) if nrzi else row)
                messages.append(message)
                priors.append(2.0 ** -(k + nrzi))
    rng, rows = np.random.default_rng(1), np.array(rows)
    sent = rows[rng.integers(len(rows), size=300)]
    llrs = rng.normal(6 - 12.0 * sent, 12**0.5)
    masses = np.exp(-llrs @ rows.T) * priors
    noise = noise_prior / (1 - noise_prior) * np.prod(0.5 + np.exp(-llrs) / 2, axis=1)
    exact = 1 - masses.max(axis=1) / (masses.sum(axis=1) + noise)

    code = make_code(f"crc:any,poly=0x25,init=0x1f,nrzi={nrzi}")
    options = Options(decoder="gcd", list_size=64, stop_margin=1024, noise_prior=noise_prior)
    result = decode(llrs, code, options, destuff=True)
    for message, n, best in zip(result.message, result.length, masses.argmax(axis=1), strict=True):
        assert tuple(message[: n - 5 - nrzi]) == messages[best]
    # What is left unread counts for 2^-17 at most, and could hold 2^5 times a random code's mass.
    assert (result.p_error > exact - 2.0**-12).all()
    assert 0.95 < result.p_error.sum() / exact.sum() < 1.3


def test_the_length_without_stuffing_chooses_among_codes():
    frames = [with_crc(DATA[:n]) for n in (4, 5, 4)]
    codes = [make_code(f"crc:{k + 16},{k},name=CRC-16/X-25") for k in (32, 40)]
    rows = [9 - 18.0 * stuffed(frame) for frame in frames]
    for index in (None, [0, 1, 0]):
        result = decode(rows, codes, destuff=True, code_index=index)
        assert (result.code_index.tolist(), result.corrected.any()) == ([0, 1, 0], False)
        assert result.p_error.max() < 1e-4


def test_a_row_that_no_sender_makes_is_not_trusted():
    code = make_code("crc:104,88,name=CRC-16/X-25")
    unstuffed = 1 - 2.0 * with_crc(DATA)
    result = decode([np.inf * unstuffed, 9 * unstuffed], code, GCD, destuff=True)
    assert result.status[0] == Status.ABANDONED
    assert (result.p_error > 0.5).all()
    assert (result.length == 104).all()


def test_a_rival_reading_that_the_engine_cannot_hold_only_adds_doubt():
    frame = with_crc(np.r_[DATA, np.zeros(19, np.uint8)])
    llrs = 9 - 18.0 * stuffed(frame)
    llrs[2] *= -1  # hides the first run, so the likeliest reading has 257 bits
    llrs[5] = 0.1
    code = make_code("crc:any,name=CRC-16/X-25")
    with pytest.raises(InputError, match="n = 257"):
        decode(llrs, code, GCD, engine="fixed", destuff=True)
    llrs[2], llrs[100:120:3] = -0.5, -1
    result = decode(llrs, code, GCD, engine="fixed", destuff=True)
    assert result.length == [256]
    assert result.p_error > 1e-3


@pytest.mark.parametrize(
    ("specs", "more", "cause"),
    [
        (["hamming:7,4"], {}, "has 20 LLRs, but a stuffed frame of hamming:7,4 has 7 to 8"),
        (["golay:20,8"], {"unknown": "3"}, "would hide the stuffing"),
        (["golay:20,8"], {"options": Options(bit_llrs=True)}, "no bit LLRs"),
        (["golay:20,8", "golay:20,8,nrzi=1"], {}, "all codes or none"),
    ],
)
def test_bad_input_is_refused(specs, more, cause):
    with pytest.raises(InputError, match=cause):
        decode(np.ones(20), list(map(make_code, specs)), destuff=True, **more)
