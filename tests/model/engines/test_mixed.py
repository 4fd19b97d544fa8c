"""Frames that each have a code, or a length, of their own."""

import tracemalloc
from dataclasses import fields

import numpy as np
import pytest

from orbgrand import InputError, Options, decode, make_code, open_engine, transmit
from orbgrand._engines.software import FloatEngine

GCD = Options(decoder="gcd")
SHORT, LONG = (make_code(f"crc:{n},{n - 24},poly=0x1fff409") for n in (56, 112))
DMR = [make_code(spec) for spec in ("golay:20,8", "hamming:15,11", "bch:15,7", "ehamming:16,11")]
ANY = make_code("crc:any,name=CRC-16/X-25")


def mixture(codes, frames=60, ebn0_db=3):
    index = np.random.default_rng(1).integers(len(codes), size=frames)
    each = [transmit(code, ebn0_db, frames, seed)[1] for seed, code in enumerate(codes)]
    return index, [each[number][frame] for frame, number in enumerate(index)]


def as_array(rows, padding=0):
    longest = max(map(len, rows))
    return np.array([np.pad(row, (0, longest - len(row)), constant_values=padding) for row in rows])


def assert_as_alone(result, rows, index, codes, options, masks=None, **where):
    for number, (code, own) in enumerate(zip(codes, options, strict=True)):
        frames = np.flatnonzero(index == number)
        mask = None if masks is None else masks[frames]
        alone = decode([rows[frame] for frame in frames], code, own, check_mask=mask, **where)
        assert (result.length[frames] == code.n).all()
        for name in (field.name for field in fields(alone)):
            if isinstance(expected := getattr(alone, name), np.ndarray):
                got = getattr(result, name)[frames]
                padding = [(0, a - b) for a, b in zip(got.shape, expected.shape, strict=True)]
                np.testing.assert_array_equal(got, np.pad(expected, padding), name, strict=True)
        assert result.llr_step == alone.llr_step


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_each_frame_has_the_result_of_its_code_alone(engine):
    options = [
        Options(decoder="gcd", list_size=3, bit_llrs=True),
        Options(threshold=0.01),
        Options(decoder="gcd", max_queries=16, noise_prior=0.5),
        Options(list_size=2, max_queries=8),
    ]
    index, rows = mixture(DMR)
    for llrs in (rows, as_array(rows), as_array(rows, np.nan)):
        result = decode(llrs, DMR, options, engine=engine, code_index=index)
        assert result.codeword.shape == (60, 20)
        assert result.message.shape == (60, 11)
        np.testing.assert_array_equal(result.code_index, index)
        assert_as_alone(result, rows, index, DMR, options, engine=engine)


def test_a_rows_length_chooses_and_masks_follow_their_frames():
    index, rows = mixture([SHORT, LONG])
    masks = np.random.default_rng(2).integers(1 << 24, size=len(rows))
    options = Options(decoder="gcd", max_queries=64)
    result = decode(rows, [SHORT, LONG], options, check_mask=masks)
    np.testing.assert_array_equal(result.code_index, index)
    assert_as_alone(result, rows, index, [SHORT, LONG], [options] * 2, masks)


def test_where_the_length_does_not_decide_the_last_code_holds():
    index, rows = mixture(DMR)
    with pytest.warns(UserWarning, match="frames of 15 bits, so the last of them holds, bch:15,7"):
        result = decode(rows, DMR, GCD)
    np.testing.assert_array_equal(result.code_index, np.where(index == 1, 2, index))


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_crc_of_any_length_is_the_crc_of_each(engine):
    codes = [make_code(f"crc:{n},{n - 16},name=CRC-16/X-25") for n in (17, 40, 91, 184)]
    index, rows = mixture(codes, ebn0_db=5)
    padded = {"llrs": as_array(rows, 7), "length": list(map(len, rows))}
    for frames in ({"llrs": rows}, padded):
        result = decode(code=ANY, options=GCD, engine=engine, **frames)
        assert not result.code_index.any()
        assert_as_alone(result, rows, index, codes, [GCD] * 4, engine=engine)


def test_every_batch_is_padded_to_the_longest_code():
    with open_engine([SHORT, LONG], GCD) as engine:
        assert engine.decode(np.ones(56)).codeword.shape == (1, 112)
        assert engine.decode([]).candidates.shape == (0, 1, 112)
    assert len(decode([], ANY, GCD)) == len(decode([], ANY, GCD, destuff=True)) == 0


def test_a_shared_core_gets_every_frame_in_order_and_is_reopened_for_a_new_length(monkeypatch):
    calls = []

    class Core:
        def __init__(self, codes, options, preset, port):
            self.codes, self.options = codes, options
            calls.append([code.n for code in codes])

        def decode(self, llrs, code_index):
            calls.append(code_index.tolist())
            pairs = zip(llrs, self.codes, strict=True)
            return [FloatEngine(code, GCD, None, None)._decode(each) for each, code in pairs], 77

        def close(self):
            calls.append("closed")

    monkeypatch.setattr(FloatEngine, "_shared", Core)
    with open_engine(ANY, GCD) as engine:
        assert engine.decode([np.ones(n) for n in (40, 24, 40)]).cycles == 77
        engine.decode([np.ones(n) for n in (40, 32)])
    assert calls == [[24, 40], [1, 0, 1], "closed", [24, 40, 32], [1, 2], "closed"]


def test_an_engine_goes_on_after_a_length_that_it_cannot_hold():
    with open_engine(ANY, GCD, engine="fixed") as engine:
        with pytest.raises(InputError, match=r"n = 300.*use the float engine"):
            engine.decode([np.ones(40), np.ones(300)])
        assert engine.decode(np.ones(40)).length == [40]


ROWS = [np.arange(56.0), np.arange(112.0)]


@pytest.mark.parametrize(
    ("llrs", "more", "cause"),
    [
        ([np.ones(56), np.ones(57)], {}, "frame 1 has 57 LLRs, but .* needs 56 and .* needs 112"),
        (ROWS, {"code_index": [1, 1]}, "frame 0 has 56 LLRs, but its code is number 1"),
        (ROWS, {"code_index": [0, 0]}, "frame 1 has 112 LLRs.*or pad with 0"),
        (ROWS, {"code_index": [0, 2]}, "frame 1 has the code number 2"),
        (ROWS, {"code_index": [0, -1]}, "frame 1 has the code number -1"),
        (ROWS, {"code_index": [0, 1, 1]}, "one for each of 2 frames"),
        (ROWS, {"code_index": [0, 0.5]}, "whole numbers"),
        (ROWS, {"length": [112, 112]}, "frame 0 has 56 LLRs, so its length is not 112"),
        (ROWS, {"options": [GCD]}, "one for each of the 2 codes"),
        ([np.ones(56), np.full(112, np.nan)], {}, "LLR 0 of frame 1 is NaN"),
        ([np.ones(56), np.ones((2, 56))], {}, "a row of LLRs for each frame"),
        ([["a"] * 56], {}, "real numbers"),
        (ROWS, {"code": []}, "give a code"),
        (ROWS, {"code": "ebch:64,51"}, "give a code"),
        (ROWS, {"code": [SHORT, make_code("product:hamming:7,4")]}, "decoded alone"),
        (ROWS[0], {"code": SHORT, "code_index": 0}, "give a list of codes"),
        (np.ones(16), {"code": ANY}, "needs 17 to 4,096"),
    ],
)
def test_bad_input_is_refused_by_its_cause(llrs, more, cause):
    with pytest.raises(InputError, match=cause):
        decode(llrs, **{"code": [SHORT, LONG], "options": GCD} | more)


def test_each_length_is_opened_once(monkeypatch):
    opened, usual = [], FloatEngine.__init__

    def counted(self, code, *others):
        opened.append(code.n)
        usual(self, code, *others)

    monkeypatch.setattr(FloatEngine, "__init__", counted)
    with open_engine(make_code("crc:any,poly=0x107")) as engine:
        for n in (20, 30, 20, 25, 30):
            assert engine.decode([np.ones(n)]).length.tolist() == [n]
    assert opened == [20, 30, 25]


@pytest.mark.parametrize("more", ["", ",nrzi=1"])
@pytest.mark.parametrize("unknown", [None, [3]])
def test_a_long_frame_leaves_no_generator_in_memory(more, unknown):
    spec, gcd = f"name=CRC-16/X-25{more}", Options(decoder="gcd")
    sent, llrs = transmit(make_code(f"crc:1000,984,{spec}"), 10, 1)
    with open_engine(make_code(f"crc:any,{spec}"), gcd, unknown=unknown) as engine:
        engine.decode(llrs[:, :-1])  # which loads the decoder
        tracemalloc.start()
        try:
            assert np.array_equal(engine.decode(llrs).codeword, sent)
            assert tracemalloc.get_traced_memory()[0] < 984 * 1000 / 2
        finally:
            tracemalloc.stop()
