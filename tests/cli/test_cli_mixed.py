"""`decode` with a code for each frame, kept columns and marked positions."""

import csv
from pathlib import Path

import numpy as np
import pytest

from orbgrand import Options, decode, make_code, transmit
from orbgrand_cli import main

SPECS = ["golay:20,8", "hamming:15,11", "bch:15,7"]
CODES = list(map(make_code, SPECS))
FLAGS = " ".join(f"--code {spec}" for spec in SPECS) + " --decoder gcd"
INDEX = np.random.default_rng(0).integers(3, size=50)
ROWS = [transmit(CODES[c], 4, 1, seed)[1][0].astype(np.float32) for seed, c in enumerate(INDEX)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("index.txt", INDEX, "%d")
    Path("rows.csv").write_text("".join(",".join(map(str, row.tolist())) + "\n" for row in ROWS))
    np.save("padded.npy", [np.pad(row, (0, 20 - len(row))) for row in ROWS])
    np.concatenate(ROWS).tofile("stream.bin")


def run(command, status=0):
    assert main(["decode", *command.split()]) == status


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize(
    "llrs", ["rows.csv", "rows.csv --live", "padded.npy", "stream.bin --raw float32"]
)
def test_every_layout_gives_each_frame_its_code(llrs, engine):
    run(f"{llrs} {FLAGS} --code-index index.txt --engine {engine} --out r.npz")
    expected = decode(ROWS, CODES, Options(decoder="gcd"), engine=engine, code_index=INDEX)
    stored = dict(np.load("r.npz"))
    assert {"length", "code_index", "corrected"} <= stored.keys()
    for name in stored.keys() - {"format_version"}:
        np.testing.assert_array_equal(stored[name], getattr(expected, name), name)


def test_the_csv_and_the_table_give_each_length_and_code(capsys):
    run(f"rows.csv {FLAGS} --code-index index.txt")
    names, *lines = map(str.split, capsys.readouterr().out.splitlines())
    run(f"rows.csv {FLAGS} --code-index index.txt --out r.csv")
    expected = decode(ROWS, CODES, Options(decoder="gcd"), code_index=INDEX)
    for rows in (table("r.csv"), [dict(zip(names, line, strict=True)) for line in lines]):
        assert [list(map(int, row["codeword"])) for row in rows] == expected.codeword.tolist()
        for name in ("length", "code_index", "corrected"):
            assert [int(row[name]) for row in rows] == getattr(expected, name).tolist()


@pytest.mark.parametrize(
    ("command", "chosen"),
    [
        (f"rows.csv {FLAGS}", np.where(INDEX, 2, 0)),
        ("even.bin --raw float32 --code golay:20,8 --code bch:15,7", [1] * 4),
    ],
)
def test_where_the_length_does_not_decide_the_last_code_holds(capsys, command, chosen):
    transmit(CODES[2], 4, 4)[1].astype("<f4").tofile("even.bin")
    run(f"{command} --out r.npz")
    np.testing.assert_array_equal(np.load("r.npz")["code_index"], chosen)
    (warning,) = (line for line in capsys.readouterr().err.splitlines() if "warning" in line)
    assert "holds, bch:15,7; to choose for each frame, give --code-index" in warning


@pytest.mark.parametrize(
    "write",
    [
        lambda path: np.savetxt(path, INDEX),
        lambda path: np.savetxt(path, INDEX[None], "%d", ", ", header="by frame"),
        lambda path: np.savetxt(path, INDEX, "%d", newline="\r\n", header="code", comments=""),
        lambda path: np.savetxt(path, np.c_[INDEX + 7, INDEX], "%d", ";", "\n", "t;code", "", ""),
        lambda path: np.savetxt(path, INDEX, "%d", encoding="utf-16"),
        lambda path: np.save(path, INDEX.astype(np.uint8)),
    ],
)
def test_the_code_numbers_may_be_stored_in_any_usual_way(write):
    write("index.npy")
    run(f"rows.csv {FLAGS} --code-index index.npy --out r.npz")
    np.testing.assert_array_equal(np.load("r.npz")["code_index"], INDEX)


@pytest.mark.parametrize(
    ("llrs", "index", "cause"),
    [
        ("rows.csv", INDEX[:-1], "49 code numbers for 50 frames"),
        ("rows.csv", INDEX + 1, "line 1: '3' is no code's number; the codes are numbered from 0"),
        ("rows.csv", INDEX - 3, "line 1: '-1' is no code's number"),
        ("rows.csv", INDEX / 4, "line 1: '0.5' is no code's number"),
        ("rows.csv", [], "the file is empty"),
        ("rows.csv", np.r_[INDEX[:-1], int(not INDEX[-1])], "frame 49 has"),
        ("padded.npy", np.ones(50), "frame 3 has 20 LLRs, but its code is number 1"),
        ("stream.bin --raw float32", np.ones(50), "50 frames need 750"),
    ],
)
def test_wrong_code_numbers_are_refused_before_any_frame_is_decoded(capsys, llrs, index, cause):
    np.savetxt("index.txt", index, "%g")
    run(f"{llrs} {FLAGS} --code-index index.txt", 2)
    out, err = capsys.readouterr()
    assert not out
    assert cause in err.splitlines()[-1]


def test_each_code_gets_the_options_that_it_would_alone(capsys):
    specs = ["hamming:7,4", "bch:63,16"]  # the second is too large for the default decoder
    rows = [transmit(make_code(spec), 6, 1)[1][0] for spec in specs]
    Path("two.txt").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    run(f"two.txt --code {specs[0]} --code {specs[1]} --engine fixed --out r.npz")
    assert capsys.readouterr().err.count("so the gcd decoder is used") == 1
    for row, spec, decoder, p_error in zip(
        rows, specs, ("orbgrand", "gcd"), np.load("r.npz")["p_error"], strict=True
    ):
        alone = decode(row, make_code(spec), Options(decoder=decoder), engine="fixed")
        assert alone.p_error == [p_error]


def test_a_matrix_flag_is_for_the_files_among_the_codes():
    np.savetxt("g.txt", CODES[2].g, "%d")
    run("rows.csv --code golay:20,8 --code hamming:15,11 --code g.txt --generator --out r.npz")
    assert np.load("r.npz")["message"].shape == (50, 11)


def test_hexadecimal_words_keep_each_codes_byte_order(capsys):
    specs = ["crc:16,8,name=CRC-8/MAXIM-DOW", "crc:16,8,name=CRC-8/SMBUS"]
    bits = np.unpackbits(np.uint8([[0x80], [0x01]]), axis=1)
    np.save(
        "two.npy", [9 - 18.0 * make_code(s).encode(b) for s, b in zip(specs, bits, strict=True)]
    )
    Path("index.txt").write_text("0\n1\n")
    run(f"two.npy --code {specs[0]} --code {specs[1]} --code-index index.txt --words hex")
    lines = capsys.readouterr().out.splitlines()[1:]
    assert [line.split()[4] for line in lines] == ["0x015e", "0x0107"]


@pytest.mark.parametrize("live", ["", "--live"])
def test_kept_columns_reach_every_output(capsys, live):
    kept = [[f"12:00:{frame:02}.5", "Zürich, north"] for frame in range(len(ROWS))]
    with Path("log.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow(["time", "site", *(f"llr{at}" for at in range(20))])
        csv.writer(file).writerows([*a, *b.tolist()] for a, b in zip(kept, ROWS, strict=True))
    command = f"log.csv --keep 2 {FLAGS} --code-index index.txt {live}"
    run(command)
    names, *lines = capsys.readouterr().out.splitlines()
    assert names.split()[-2:] == ["time", "site"]
    assert [line.split("  ")[-2:] for line in lines] == kept
    run(f"{command} --out r.csv")
    assert [[row["time"], row["site"]] for row in table("r.csv")] == kept
    run(f"{command} --out r.npz")
    assert np.load("r.npz")["kept"].tolist() == kept


def test_marks_may_be_given_more_than_once():
    np.save("golay.npy", llrs := transmit(CODES[0], 4, 20)[1])
    run("golay.npy --code golay:20,8 --unknown 9-10 --unknown 19 --known 0-1=10,4=1 --out r.npz")
    expected = decode(llrs, CODES[0], unknown=[9, 10, 19], known={0: 1, 1: 0, 4: 1})
    np.testing.assert_array_equal(np.load("r.npz")["p_error"], expected.p_error)


@pytest.mark.parametrize("command", ["simulate --code", "compare --code", "export --code", "code"])
def test_only_decode_takes_a_crc_of_any_length(capsys, command):
    flags = ["--ebn0", "4"] * command.startswith(("simulate", "compare"))
    flags += ["--out", "ip"] * command.startswith("export")
    assert main([*command.split(), "crc:any,poly=0x107", *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "has no one length" in line


def test_a_command_of_one_code_says_that_it_dropped_another(capsys):
    flags = "--code golay:24,12 --code hamming:7,4 --ebn0 4 --max-frames 10 --workers 1"
    assert main(["simulate", *flags.split()]) == 0
    assert "takes one code, so it used the last, hamming:7,4" in capsys.readouterr().err


@pytest.mark.parametrize(("longer", "order"), [(40, "little"), (36, "big")])
def test_packed_frames_of_several_lengths_are_in_the_protocol_s_own_bytes(longer, order):
    specs = [f"crc:{n},{n - 16},name=CRC-16/X-25" for n in (32, longer)]
    sent = [transmit(make_code(specs[c % 2]), 4, 1, seed)[0][0] for seed, c in enumerate(INDEX)]
    np.packbits(np.concatenate(sent), bitorder=order).tofile("packed.bin")
    np.savetxt("index.txt", INDEX % 2, "%d")
    codes = f"--code {specs[0]} --code {specs[1]} --code-index index.txt"
    run(f"packed.bin --raw bits --hard-bits 0.01 {codes} --out r.npz")
    words = np.load("r.npz")["codeword"]
    assert all((word[: len(s)] == s).all() for word, s in zip(words, sent, strict=True))


@pytest.mark.parametrize(
    "codes", ["--code hamming:7,4 --code golay:20,8", "--code crc:any,poly=0xb"]
)
def test_padding_without_an_index_draws_a_warning(codes, capsys):
    rows = transmit(CODES[0], 4, 5)[1]
    rows[2, -2:] = 0
    np.save("rows.npy", rows)
    run(f"rows.npy {codes}")
    assert "padding" not in capsys.readouterr().err
    rows[3, 7:] = 0
    np.save("rows.npy", rows)
    run(f"rows.npy {codes}")
    assert "frame 3 ends in 13 LLRs of 0" in capsys.readouterr().err


@pytest.mark.parametrize("more", ["", ",filler=2", ",nrzi=1"])
def test_the_checks_that_unknown_positions_leave_still_show_a_misreading(more, capsys):
    llrs = transmit(make_code(spec := f"crc:56,32,poly=0x1fff409{more}"), 7, 200)[1]
    llrs[:, 49:56] *= np.random.default_rng(0).choice([-1, 1], (200, 7))
    for name, frames in {"right": llrs, "turned": llrs[:, ::-1]}.items():
        np.save(f"{name}.npy", frames)
    flags = f"--code {spec} --unknown 49-55 --check-mask 0x0 --max-queries 16 --out r.npz"
    run(f"right.npy {flags}")
    assert "warning" not in capsys.readouterr().err
    run(f"turned.npy {flags}")
    assert "add --reverse frame" in capsys.readouterr().err


@pytest.mark.parametrize("step", [1, -1])
def test_beside_a_product_code_the_last_code_holds(step, capsys):
    first, last = ["product:ehamming:8,4", "ebch:64,51"][::step]
    sent, llrs = transmit(make_code(last), 9, 3)
    np.save("llrs.npy", llrs)
    run(f"llrs.npy --code {first} --code {last} --out r.npz")
    assert f"the last code holds, {last}" in capsys.readouterr().err
    assert np.array_equal(np.load("r.npz")["codeword"], sent)
