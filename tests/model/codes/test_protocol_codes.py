"""Codes as protocols define them: catalogue CRCs, check masks and filler bits."""

import binascii
import zlib

import numpy as np
import pytest
from crccheck.crc import ALLCRCCLASSES

from orbgrand import PRESETS, InputError, Options, Status, decode, make_code, transmit
from orbgrand._codes.polar import information_positions, transform
from orbgrand._decoders.baselines import detect
from orbgrand._decoders.reference import decode_fixed
from orbgrand_hw import columns_for

X25 = make_code("crc:48,32,name=CRC-16/X-25")
TELECOMMAND = make_code("crc:63,56,poly=0xc5,xorout=0x7f,filler=1")


def bits(data, order="big"):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)


def certain(words):
    return 8.0 - 16.0 * words


@pytest.mark.parametrize(
    "entry", [e for e in ALLCRCCLASSES if e.width() <= 64], ids=lambda entry: entry._names[0]
)
def test_every_catalogue_crc_gives_its_check_value(entry):
    order, size = "little" if entry.reflect_input() else "big", f"crc:{72 + entry.width()},72"
    specs = [f"{size},name={alias.lower()}" for alias in entry._names]
    if entry.reflect_input() == entry.reflect_output():
        specs.append(
            f"{size},poly={1 << entry.width() | entry.poly():#x},init={entry.initvalue():#x},"
            f"xorout={entry.xor_output():#x},reflect={entry.reflect_input():d}"
        )
    for code in map(make_code, specs):
        frame = code.encode(bits(b"123456789", order))
        checks = frame[72:][::-1] if order == "little" else frame[72:]
        assert int("".join(map(str, checks)), 2) == entry.check_result()
        assert not (code.h @ (frame ^ code.offset) % 2).any()
        assert np.array_equal(make_code(code.name).offset, code.offset)


def test_frames_equal_the_standard_librarys():
    data = np.random.default_rng(0).bytes(20)
    frame = make_code("crc:192,160,name=CRC-32").encode(bits(data, "little"))
    assert np.array_equal(frame, bits(data + zlib.crc32(data).to_bytes(4, "little"), "little"))
    frame = make_code("crc:176,160,name=XMODEM,init=0x1234").encode(bits(data))
    assert np.array_equal(frame, bits(data + binascii.crc_hqx(data, 0x1234).to_bytes(2, "big")))


def test_a_plain_crc_keeps_its_name():
    assert make_code("crc:64,56,koopman=0x83,init=0,reflect=0").name == "crc:64,56,poly=0x107"


@pytest.mark.parametrize(
    ("spec", "says"),
    [
        ("crc:64,48,name=CRC-16/X25", "did you mean CRC-16/X-25"),
        ("crc:64,56,name=X-25", "n - k must be 16"),
        ("crc:64,48,name=X-25,poly=0x11021", "write it as"),
        ("crc:64,56,poly=0x107,init=0x100", "init must fit the CRC's 8 bits"),
        ("crc:64,56,poly=0x107,xorout=-1", "xorout must fit"),
        ("crc:64,56,poly=0x107,reflect=2", "write it as"),
        ("crc:64,56,poly=0x107,init=1,init=2", "write it as"),
        ("crc:64,56,poly=0xc5,filler=1", "write crc:63,56"),
        ("bch:63,51,filler=-1", "the number of bits"),
        ("bch:63,51,filler=99999999999", "above the limit"),
    ],
)
def test_bad_parameters_are_refused(spec, says):
    with pytest.raises(InputError, match=says):
        make_code(spec)


@pytest.mark.parametrize("code", [X25, TELECOMMAND], ids=["offset", "filler"])
@pytest.mark.parametrize(
    ("engine", "extra"), [("float", {}), ("float", {"bit_llrs": True}), ("fixed", {})]
)
def test_a_coset_decodes_as_its_linear_code_does(code, engine, extra):
    options, n = Options(list_size=3, max_queries=300, **extra), code.linear.n
    sent, llrs = transmit(code, 3, 300)
    assert np.array_equal(code.encode(code.message(sent)), sent)
    result = decode(llrs, code, options, engine=engine)
    plain = decode(np.where(code.offset, -llrs, llrs)[:, :n], code.linear, options, engine=engine)
    for name in ("message", "p_error", "status", "queries", "p_candidate"):
        assert np.array_equal(getattr(result, name), getattr(plain, name))
    found, used = result.status != Status.ABANDONED, plain.candidates.any(axis=2)
    assert np.array_equal(result.codeword[found], code.encode(result.message[found]))
    assert (result.codeword == sent).all(axis=1).mean() > 0.5
    assert 0 < used.mean() < 1
    assert np.array_equal(result.candidates[used], code.encode(plain.candidates[used][:, : code.k]))
    assert not result.candidates[~used].any()
    if extra:
        sure = result.p_error < 0.1
        assert np.array_equal(result.bit_llrs[sure] < 0, result.codeword[sure])


def test_the_frame_of_the_zero_message_is_listed():
    result = decode(certain(X25.offset), X25, Options(list_size=2, max_queries=5))
    assert np.array_equal(result.candidates[0], [X25.offset, 0 * X25.offset])


def test_a_telecommand_has_inverted_checks_and_a_filler_that_is_ignored():
    frame = TELECOMMAND.encode(np.zeros(56, np.uint8))
    assert np.packbits(frame).tobytes() == bytes(7) + b"\xfe"
    llrs = certain(frame[None])
    llrs[0, -1] = -50
    result = decode(llrs, TELECOMMAND)
    assert (result.codeword.tolist(), result.queries[0]) == ([frame.tolist()], 1)
    words, accepted = detect(np.vstack([llrs, np.ones(64)]), TELECOMMAND)
    assert (words[0].tolist(), accepted.tolist()) == (frame.tolist(), [True, False])


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_each_frame_has_its_own_mask(engine):
    code, masks = make_code("crc:26,16,poly=0x5b9"), [0x0FC, 0x198, 0x168, 0x1B4] * 25
    sent, llrs = transmit(code, 7, 100)
    turned = np.array([[0] * 16 + list(map(int, f"{mask:010b}")) for mask in masks], np.uint8)
    llrs = np.where(turned, -llrs, llrs)
    result = decode(llrs, code, engine=engine, check_mask=masks)
    assert np.array_equal(result.codeword, sent ^ turned)
    assert np.array_equal(result.message, sent[:, :16])
    one = decode(llrs[1::4], code, engine=engine, check_mask=0x198)
    assert np.array_equal(one.codeword, result.codeword[1::4])


def test_a_mask_may_fill_a_machine_word():
    code = make_code("crc:72,8,name=CRC-64/XZ")
    frames = code.encode(np.zeros((2, 8), np.uint8))
    frames[0, 8] ^= 1
    frames[1, -1] ^= 1
    assert decode(certain(frames), code, check_mask=[1 << 63, 1]).queries.tolist() == [1, 1]


def test_a_polar_codes_mask_is_on_its_crc_before_the_transform():
    code, inputs = make_code("polar:64,40,crc=16"), np.zeros(64, np.uint8)
    inputs[information_positions(64, 56)] = make_code("crc:56,40,poly=0x11021").encode(
        bits(b"hello")
    ) ^ bits(bytes(5) + b"\x4a\x21")
    frame = inputs @ transform(64) % 2
    result = decode(certain(frame), code, check_mask=0x4A21)
    assert (result.queries[0], np.packbits(result.message).tobytes()) == (1, b"hello")
    assert np.array_equal(result.codeword[0], frame)


@pytest.mark.parametrize(
    ("spec", "mask", "says"),
    [
        ("hamming:7,4", 8, "does not fit the 3 check bits"),
        ("hamming:7,4", np.array([1, -1]), "does not fit"),
        ("hamming:7,4", [1, 2, 3], "one for each of 2 frames"),
        ("hamming:7,4", "0x3", "whole number"),
        ("hamming:7,4", [1.5, 2], "whole number"),
        ("rm:8,4", 1, "no check bits to mask"),
    ],
)
def test_bad_masks_are_refused(spec, mask, says):
    code = make_code(spec)
    with pytest.raises(InputError, match=says):
        decode(np.ones((2, code.n)), code, check_mask=mask)


def test_what_knows_only_h_refuses_a_coset():
    assert columns_for(X25) == columns_for(X25.linear)  # the settings carry the offset
    with pytest.raises(InputError, match="adds an offset"):
        decode_fixed(np.ones((1, 48), np.int64), X25, Options(), PRESETS["fast"].formats)
