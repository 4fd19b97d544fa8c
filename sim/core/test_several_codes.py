"""Frames of several codes through the compiled RTL, as the `rtl` engine and the soak send them."""

from dataclasses import fields, replace
from itertools import islice

import numpy as np
import pytest

from orbgrand import PRESETS, Decoding, Options, decode, make_code, transmit
from orbgrand_cli import main
from orbgrand_sim._soak import soak

# gcdsmall's shape, with bit LLRs.
NARROW = replace(PRESETS["gcdsmall"], max_n=32, max_checks=12, slots=8, codes=2, bit_llrs=True)
DMR = ("golay:20,8", "hamming:15,11", "bch:31,21")
MODE_S = ("crc:56,32,poly=0x1fff409", "crc:112,88,poly=0x1fff409")


def mixture(specs, frames, ebn0_db):
    """Return the codes, each one's frames, and those as rows that alternate."""
    codes = [make_code(spec) for spec in specs]
    apart = [transmit(code, ebn0_db, frames, seed)[1] for seed, code in enumerate(codes)]
    rows = [row for each in zip(*apart, strict=True) for row in each]
    return codes, apart, rows


@pytest.mark.parametrize("count", [2, 3], ids=["held at once", "taking turns"])
def test_the_rtl_engine_gives_the_fixed_engines_results(count):
    codes, _, rows = mixture(DMR[:count], 12, 2)
    options = [
        Options(decoder="gcd", list_size=4, bit_llrs=True, extrinsic=True),
        Options(decoder="gcd", list_size=2, bit_llrs=True, llr_gain=0.5, threshold=0.01),
        Options(decoder="gcd", list_size=4, bit_llrs=True, order="flips"),
    ][:count]
    rtl, fixed = (decode(rows, codes, options, engine=e, preset=NARROW) for e in ("rtl", "fixed"))
    assert rtl.cycles > sum(map(len, rows))
    for name in {field.name for field in fields(Decoding)} - {"cycles"}:
        np.testing.assert_array_equal(getattr(rtl, name), getattr(fixed, name), name)


def test_the_soak_mixes_codes():
    assert len(list(islice(soak(NARROW, seed=1, cycles=6000), 120))) == 120


@pytest.mark.parametrize(
    ("preset", "specs", "frames"),
    [
        (NARROW, DMR[:2], 300),
        pytest.param("gcdsmall", DMR, 2000, marks=pytest.mark.slow),
        pytest.param("gcdsmall", MODE_S, 2000, marks=pytest.mark.slow),
    ],
)
def test_alternating_codes_take_no_longer_than_runs_of_each(preset, specs, frames):
    codes, apart, rows = mixture(specs, frames, 5)
    alone = [
        decode(llrs, code, engine="rtl", preset=preset).cycles
        for llrs, code in zip(apart, codes, strict=True)
    ]
    assert decode(rows, codes, engine="rtl", preset=preset).cycles <= 1.1 * sum(alone)


@pytest.mark.slow
def test_the_command_takes_an_index(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    specs = ("golay:24,12", "crc:24,16,poly=0x107")
    np.save("llrs.npy", mixture(specs, 20, 4)[2])
    (tmp_path / "index.txt").write_text("0\n1\n" * 20)
    command = f"decode llrs.npy --code {specs[0]} --code {specs[1]} --code-index index.txt"
    for engine in ("rtl", "fixed"):
        flags = f"--preset gcdsmall --engine {engine} --out {engine}.csv"
        assert main([*command.split(), *flags.split()]) == 0
    assert (tmp_path / "rtl.csv").read_text() == (tmp_path / "fixed.csv").read_text()
