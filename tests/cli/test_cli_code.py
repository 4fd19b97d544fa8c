"""`orbgrand code`."""

import re

import numpy as np
import pytest

from orbgrand import make_code
from orbgrand_cli import main


def describe(capsys, *arguments):
    assert main(["code", *map(str, arguments)]) == 0
    return re.sub(" +", " ", capsys.readouterr().out).splitlines()


def test_facts_and_effort(capsys):
    lines = describe(capsys, "ebch:32,26")
    facts = ["n 32", "k 26", "rank of H 6", "even yes", "message positions 0-25"]
    assert {
        *facts,
        "presets small, fast, large, gcd64, gcd128, gcd64llr, gcdsmall, gcdwide",
    } <= set(lines)
    assert "minimum distance 4 (codewords of that weight: 1,240)" in lines  # 32 * 31 * 30 / 4!
    means = [float(line.split()[1]) for line in lines if line.endswith("% ")]
    assert len(means) == 5
    assert 64 > means[0] > means[2] > means[4] > 1


@pytest.mark.parametrize(
    ("spec", "line"),
    [
        ("ebch:128,113", "presets large, gcd128, gcdsmall, gcdwide"),
        ("bch:255,239", "presets none, but the fixed and rtl engines make a core that fits"),
        ("bch:511,493", "presets none; use the float engine"),
        ("crc:63,56,poly=0xc5,xorout=0x7f,filler=1", "offset 0x7f on the check bits"),
        ("polar:64,51,crc=6", "message not systematic; recovered through G"),
    ],
)
def test_brief(capsys, spec, line):
    assert line in describe(capsys, spec, "--brief")


@pytest.mark.parametrize("spec", ["ebch:64,51", "crc:40,32,poly=0x107", "rlc:12,10,seed=4"])
def test_the_alist_written_reads_back_with_the_same_encoder(capsys, tmp_path, spec):
    describe(capsys, spec, "--brief", "--out", tmp_path / "h.alist")
    assert np.array_equal(make_code(tmp_path / "h.alist").g, make_code(spec).g)


def test_a_generator_is_read_and_never_overwritten(capsys, tmp_path):
    path = tmp_path / "g.txt"
    path.write_text("1101000\n0110100\n1110010\n1010001\n")
    assert "message positions 3-6" in describe(capsys, path, "--generator", "--brief")
    assert main(["code", str(path), "--out", str(path)]) == 2
    assert path.read_text().startswith("1101000")
