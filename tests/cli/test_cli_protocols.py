"""The command on protocols' frames: masks, offsets, hex words, and text that must stay text."""

import csv
from pathlib import Path

import numpy as np
import pytest

from orbgrand import make_code, transmit
from orbgrand_cli import main
from orbgrand_sim._output import write_csv

RDS = "crc:26,16,poly=0x5b9"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def decoded(flags, column="codeword"):
    assert main(["decode", "llrs.npy", "--out", "r.csv", *flags.split()]) == 0
    return [row[column] for row in table("r.csv")]


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("offset", "{:03X}"),
        ("RDS masks", "{:03X}"),
        ("check mask", "{:03X}"),
        ("n;Mask;note", "7;{:#x};ok"),
        ("n  mask", "7  {:#x}"),
        ("block type,check mask,note", 'type A,{:#x},"weak, late"'),
        ("time,mask,note\n(s),(hex),", "n/a,{:#x},"),
    ],
)
def test_masks_follow_their_frames_across_chunks(capsys, heading, row):
    sent, llrs = transmit(make_code(RDS), 8, 200)
    masks = np.random.default_rng(0).integers(0, 1024, 200)
    turned = masks[:, None] >> np.arange(26)[::-1] & 1
    np.save("llrs.npy", np.where(turned, -llrs, llrs))
    Path("masks").write_text("\n".join([heading, *map(row.format, masks)]), "utf-16")
    words = decoded(f"--code {RDS} --check-mask masks --words hex")
    assert words == [f"0x{word:07x}" for word in (sent ^ turned) @ (1 << np.arange(26)[::-1])]
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("mask", "content", "says"),
    [
        ("0x400", "", "does not fit the 10 check bits"),
        ("absent", "", "neither a file nor a value"),
        ("masks", "0x1\n", "1 masks for 2 frames"),
        ("masks", "0x1\n0x400\n", "line 2: '0x400' does not fit"),
        ("masks", "0x1\n0xg\n", "line 2: '0xg' is no mask"),
        ("masks", "block,mask\n1,\n2,\n", "line 2: the mask's cell is empty"),
        ("masks", "block,mask\n1,lost\n2,0x1\n", "line 2: 'lost' is no mask"),
        ("masks", "block,mask\n1\n2\n", "line 2: the row has 1 cells"),
        ("masks", "block,mask\n1,5,0x1\n2,0x1\n", "line 2: the row has 3 cells"),
    ],
)
def test_bad_masks_are_refused(capsys, mask, content, says):
    np.save("llrs.npy", np.ones((2, 26)))
    Path("masks").write_text(content)
    assert main(["decode", "llrs.npy", "--code", RDS, "--check-mask", mask]) == 2
    assert says in capsys.readouterr().err


def test_hex_shows_a_reflected_protocols_own_bytes(capsys):
    frame = np.unpackbits(np.frombuffer(b"123456789\x6e\x90", np.uint8), bitorder="little")
    np.save("llrs.npy", 9.0 - 18 * frame)
    flags = "--code crc:88,72,name=CRC-16/X-25 --words hex"
    assert decoded(flags, "message") == ["0x313233343536373839"]
    assert main(["decode", "llrs.npy", *flags.split()]) == 0
    assert " 0x3132333435363738396e90 " in capsys.readouterr().out


@pytest.mark.parametrize(
    "spec", ["crc:40,24,name=X-25", "crc:63,56,poly=0xc5,xorout=0x7f,filler=1"]
)
def test_a_written_matrix_comes_with_the_mask_that_restores_the_offset(capsys, spec):
    np.save("llrs.npy", transmit(make_code(spec), 9, 20)[1])
    assert main(["code", spec, "--brief", "--out", "h.alist"]) == 0
    mask = capsys.readouterr().err.split("--check-mask")[1]
    assert decoded(f"--code h.alist --check-mask {mask}") == decoded(f"--code {spec}")


def test_a_few_soft_bytes_read_as_signed_draw_a_warning_that_names_the_flags(capsys):
    llrs = transmit(make_code("ebch:32,21"), 4, 20)[1]
    np.clip(np.round(128 - 6 * llrs), 0, 255).astype(np.uint8).tofile("soft")
    assert main(["decode", "soft", "--code", "ebch:32,21", "--raw", "int8"]) == 0
    assert "--raw uint8 --centre 128" in capsys.readouterr().err


def test_the_estimated_scale_is_printed(capsys):
    np.save("llrs.npy", transmit(make_code(RDS), 4, 2000)[1] / 5)
    decoded(f"--code {RDS} --scale auto")
    (line,) = capsys.readouterr().err.splitlines()
    assert float(line.split("estimated as ")[1].split(",")[0]) == pytest.approx(5, rel=0.03)


def test_a_files_name_is_no_formula():
    np.savetxt("=1+1.txt", make_code("hamming:7,4").h, "%d")
    common = ["--code", "=1+1.txt", "--ebn0", "3", "--out", "out"]
    assert main(["simulate", *common, "--max-frames", "100", "--workers", "1"]) == 0
    assert main(["compare", *common, "--frames", "100"]) == 0
    for name in ("results.csv", "compare.csv"):
        assert {row["code"] for row in table(f"out/{name}")} == {"'=1+1.txt"}


def test_only_text_that_a_spreadsheet_would_change_is_marked():
    changed = ["+a", "-a", "@a", " =a", "\t=a", "007", "1e5", "3-4", "TRUE"]
    kept = ["ebch:64,51", "1-line", "a=b", -3.5]
    write_csv(Path("t.csv"), [{"cell": cell} for cell in [*changed, *kept, "a\r=b", "\udcff"]])
    expected = [*(f"'{cell}" for cell in changed), *map(str, kept), "a\n=b", "\\udcff"]
    assert [row["cell"] for row in table("t.csv")] == expected


def test_a_code_that_defeats_the_papers_decoder_points_to_the_other(capsys, monkeypatch):
    monkeypatch.setattr("orbgrand._analysis.effort._MOST_FRAMES", 20)
    for spec, points in [("bch:63,16", True), ("ebch:32,26", False)]:
        for brief in ([], ["--brief"]):
            assert main(["code", spec, *brief]) == 0
            assert ("--decoder gcd" in capsys.readouterr().out) == points
    sent, llrs = transmit(make_code("bch:63,16"), 4, 10)
    np.save("llrs.npy", llrs)
    assert "2" in decoded("--code bch:63,16", "status")
    assert "--decoder gcd" in capsys.readouterr().err
    assert decoded("--code bch:63,16 --decoder gcd") == ["".join(map(str, word)) for word in sent]


def simulated(spec, *flags):
    common = ["--ebn0", "4", "--max-frames", "3000", "--errors", "3000", "--workers", "1"]
    out = f"out{len(list(Path().iterdir()))}"
    assert main(["simulate", "--code", spec, *common, "--out", out, *flags]) == 0
    (row,) = table(f"{out}/results.csv")
    return row


@pytest.mark.parametrize("flags", ["", "--decoder gcd --engine fixed", "--decoder detect"])
def test_a_coset_has_the_error_rates_of_its_linear_code(flags):
    plain = simulated("crc:32,24,poly=0x107", *flags.split())
    coset = simulated("crc:32,24,poly=0x107,init=0xff,xorout=0x5", *flags.split())
    assert ("offset" in plain, "offset" in coset) == (False, True)
    assert 0 < float(plain["bler"]) < 0.7
    for name in ("errors", "bit_errors", "mean_queries", "mean_p_error"):
        assert coset[name] == plain[name]


def test_filler_bits_cost_their_energy_in_simulate_and_compare():
    spec = "crc:16,8,poly=0x107,xorout=0xff,filler=16"
    halved = simulated("crc:16,8,poly=0x107", "--ebn0", "0.99")
    assert float(simulated(spec)["bler"]) == pytest.approx(float(halved["bler"]), rel=0.15)
    assert main(["compare", "--code", spec, "--ebn0", "4", "--frames", "3000", "--out", "c"]) == 0
    rates = [float(row["bler"]) for row in table("c/compare.csv") if row["bler"]]
    assert rates == pytest.approx([float(halved["bler"])] * 3, rel=0.15)
