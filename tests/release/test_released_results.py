"""What users stored with the release still opens, and the same frames give the same answers."""

import csv
import json
import shutil
from dataclasses import asdict

import numpy as np
import pytest
import release_surface as surface
from release_surface import STORED, stored

from orbgrand import make_code, transmit
from orbgrand_boards._bitstream import BuildReport
from orbgrand_cli import main
from orbgrand_sim._campaign import Record

# The low bits of the odds are no promise. A change of unit or of meaning is far beyond these.
TOLERANCE = {"float": 1e-6, "ca-scl": 1e-6, "fixed": 0.1}


def assert_kept(today, released, engine):
    """Every released array or column is there: numbers that count exactly, the others closely."""
    for name, was in released.items():
        now, was = np.asarray(today[name]), np.asarray(was)
        assert (now.dtype, now.shape) == (was.dtype, was.shape), name
        if was.dtype.kind == "f":
            is_soft = name.startswith(("p_", "mean_p_"))
            tolerance = TOLERANCE[engine] if is_soft else 1e-6
            np.testing.assert_allclose(now, was, tolerance, err_msg=name)
        else:
            np.testing.assert_array_equal(now, was, name)


def read_table(path):
    """Return a CSV file's columns in order. Those with a fraction are numbers, the rest text."""
    names, *rows = csv.reader(path.read_text().splitlines())
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    for name, cells in columns.items():
        if any("." in cell for cell in cells) and name != "code":
            columns[name] = [float(cell) for cell in cells]
    return columns


def assert_table_kept(path, released_path, engine):
    today, released = read_table(path), read_table(released_path)
    assert [name for name in today if name in released] == list(released)
    assert_kept(today, released, engine)


def test_a_seed_gives_the_released_frames():
    arrays = np.load(STORED / "seeded.npz")
    for case, (spec, ebn0_db, _, _) in enumerate(surface.SEEDED):
        sent, llrs = transmit(make_code(spec), ebn0_db, surface.FRAMES, seed=case)
        np.testing.assert_array_equal(sent, arrays[f"sent{case}"])
        np.testing.assert_allclose(llrs, arrays[f"llrs{case}"], 1e-3, 1e-6)  # stored as float16


def test_seeded_frames_decode_as_they_did():
    arrays = np.load(STORED / "seeded.npz")
    for name, result in surface.seeded_decodings(lambda case: arrays[f"llrs{case}"]):
        fields = ("codeword", "message", "queries", "p_error")
        released = {field: arrays[f"{name}_{field}"] for field in fields}
        assert_kept(vars(result), released, name.rstrip("0123456789"))


@pytest.mark.parametrize("engine", surface.DECODES)
def test_decode_writes_the_released_files(engine, tmp_path):
    command = ["decode", str(STORED / "llrs.npy"), *surface.DECODES[engine].split()]
    for name in ("out.npz", "out.csv"):
        assert main([*command, "--out", str(tmp_path / name)]) == 0
    assert_kept(np.load(tmp_path / "out.npz"), np.load(STORED / f"decode-{engine}.npz"), engine)
    assert_table_kept(tmp_path / "out.csv", STORED / f"decode-{engine}.csv", engine)


@pytest.mark.parametrize("name", surface.CAMPAIGNS)
def test_an_unfinished_campaign_resumes_to_the_counts_of_an_unbroken_one(
    name, tmp_path, monkeypatch
):
    reported, update = [], Record.update

    def watched(record, ebn0_db, tally):
        reported.append((ebn0_db, tally.frames))
        update(record, ebn0_db, tally)

    monkeypatch.setattr(Record, "update", watched)
    monkeypatch.setattr(Record, "draw", lambda record: None)
    shutil.copy(STORED / f"campaign-{name}-unfinished.json", tmp_path / "results.json")
    assert main(["simulate", *surface.CAMPAIGNS[name].split(), "--out", str(tmp_path)]) == 0

    _, unfinished = stored(f"campaign-{name}-unfinished.json")["checkpoint"]
    assert unfinished["stopped"] is None
    assert min(reported) > (unfinished["ebn0_db"], unfinished["frames"])  # it did not start again

    today = json.loads((tmp_path / "results.json").read_text())
    released = stored(f"campaign-{name}-whole.json")
    assert today.keys() >= released.keys()
    assert today["stop"] == released["stop"]
    for setting, was in released["configuration"].items():
        now = today["configuration"][setting]
        assert now.items() >= was.items() if isinstance(was, dict) else now == was
    for row, released_row in zip(today["results"], released["results"], strict=True):
        assert_kept(row, released_row, name)
    assert_table_kept(tmp_path / "results.csv", STORED / f"campaign-{name}-whole.csv", name)


def test_a_build_report_opens_whole():
    released = stored("report.json")
    assert asdict(BuildReport(**released)).items() >= released.items()
