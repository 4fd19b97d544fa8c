"""NRZI, parity bits and CRCs of any length, against senders written from the protocols' rules."""

import pickle

import numpy as np
import pytest
from crccheck.crc import Crc16Kermit

from orbgrand import InputError, Options, decode, make_code, transmit
from protocols import levels, with_crc

GCD = Options(decoder="gcd")
TEXT = np.frombuffer(b"ETA 1745", np.uint8)


def with_parity(parity):
    return TEXT | (np.bitwise_count(TEXT) + (parity == "odd")) % 2 << 7


@pytest.mark.parametrize("size", ["80,64", "any"])
@pytest.mark.parametrize("first", [None, 0, 1])
@pytest.mark.parametrize("parity", [None, "odd", "even"])
def test_a_frame_as_sent_is_repaired_and_gives_its_bytes(parity, first, size):
    bits = with_crc(with_parity(parity), Crc16Kermit)
    frame = bits if first is None else levels(bits, first)
    keys = f",parity={parity}" * bool(parity) + ",nrzi=1" * (first is not None)
    code = make_code(f"crc:{size},name=CRC-16/KERMIT{keys}")
    llrs = 6 - 12.0 * frame
    llrs[17] *= -1
    result = decode(llrs, pickle.loads(pickle.dumps(code)), GCD)
    assert (result.codeword == frame).all()
    assert (result.message == bits[:64]).all()
    assert result.corrected == [1]
    if size != "any":
        np.testing.assert_array_equal(code.message(frame), bits[:64])
        np.testing.assert_array_equal(code.encode(bits[:64]) ^ (first or 0), frame)


@pytest.mark.parametrize(
    "spec",
    [
        "rm:16,5,nrzi=1",
        "hamming:7,4,nrzi=true,filler=2",
        "crc:16,8,poly=0x107,parity=odd,nrzi=1",
        "crc:24,16,poly=0x107,parity=even",
    ],
)
def test_a_code_is_found_by_its_name_and_decodes_what_it_sends(spec):
    code = make_code(spec)
    assert np.array_equal(make_code(code.name).h, code.h)
    sent, llrs = transmit(code, 12, 50)
    assert not ((sent ^ code.offset) @ code.h.T % 2).any()
    result = decode(llrs, code)
    np.testing.assert_array_equal(result.codeword, sent)
    np.testing.assert_array_equal(code.message(code.encode(result.message)), code.message(sent))


def test_a_check_mask_is_on_the_bits_and_not_on_the_levels():
    bits = with_crc(with_parity("odd"), Crc16Kermit)
    bits[[-16, -1]] ^= 1
    code = make_code("crc:80,64,name=CRC-16/KERMIT,parity=odd,nrzi=1")
    result = decode(6 - 12.0 * levels(bits, 1), code, GCD, check_mask=0x8001)
    assert (result.message == bits[:64]).all()
    assert result.corrected == [0]


def test_a_message_with_the_wrong_parity_is_not_encoded():
    with pytest.raises(InputError, match="wrong parity"):
        make_code("crc:24,16,poly=0x107,parity=odd").encode(np.zeros(16))


def test_what_needs_one_length_says_so():
    with pytest.raises(InputError, match="no one length"):
        transmit(make_code("crc:any,poly=0x107"), 4, 1)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("crc:20,12,poly=0x107,parity=odd", "multiple of 8"),
        ("crc:24,16,poly=0x107,parity=1", "odd or even"),
        ("hamming:7,4,parity=odd", "cannot read"),
        ("hamming:7,4,nrzi=2", "nrzi is 1 or 0"),
        ("polar:32,16,nrzi=1", "cannot read"),
        ("hamming:any", "cannot read"),
        ("crc:any", "cannot read"),
        ("crc:any,16,poly=0x107", "cannot read"),
        ("crc:any,poly=1", "degree must be from 1"),
        ("crc:any,poly=0x107,init=0x100", "init must fit"),
        ("crc:4096,4080,name=CRC-16/X-25,nrzi=1", "above the limit"),
        ("product:hamming:7,4,nrzi=1", "no nrzi or parity"),
        ("product:crc:any,poly=0x107", "one length"),
    ],
)
def test_a_bad_name_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        make_code(spec)
