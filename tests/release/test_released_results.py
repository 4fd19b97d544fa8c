"""What users stored with a release still opens, and the same frames give the same answers."""

import csv
import json
import pickle
import shutil
import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest
import release_surface as surface
from releases import RELEASES, SECOND, SURE, each

from orbgrand import make_code, open_engine, transmit
from orbgrand_boards._bitstream import BuildReport
from orbgrand_cli import main
from orbgrand_sim._campaign import Record

every_release = pytest.mark.parametrize("release", RELEASES, ids=str)
every_campaign = pytest.mark.parametrize(("release", "name"), each(lambda r: r.campaigns), ids=str)
# What no correction of a decoder changes, among the columns that hold its results.
LABELS = {"frame", "ebn0_db", "threshold", "llr_step", "format_version"}


# What a campaign counts off the chip, and no release did.
NEW_FIGURES = ("predicted_undetected", "ml_errors", "ml_bound", "at_limit", "errors_at_limit")


def is_outdated(name):
    """Whether a stored case is from a decoder that has been corrected since every release."""
    return bool({"gcd", "product"} & set(name.split("-")))


def promise_of(release, name):
    """Only ORBGRAND and the baselines must give their released values again."""
    return replace(release.promise(name), corrected=is_outdated(name))


def assert_kept(today, released, promise, settings=()):
    """Every released array or column is there: numbers that count exactly, the others closely.

    Where the values may have been corrected, the type and the shape still hold.
    """
    for name, was in released.items():
        now, was = np.asarray(today[name]), np.asarray(was)
        assert now.shape == was.shape, name
        assert now.dtype == was.dtype or now.dtype.kind == was.dtype.kind == "U", name
        is_soft = name.startswith(("p_", "mean_p_"))
        if is_soft and was.dtype.kind == "f":
            assert ((now >= 0) & (now <= 1)).all(), name
        is_result = name not in LABELS and name not in settings
        if is_result and (promise.corrected or (promise.product and is_soft)):
            continue
        if was.dtype.kind == "f":
            tolerance = promise.tolerance if is_soft else 1e-6
            np.testing.assert_allclose(now, was, tolerance, err_msg=name)
        else:
            np.testing.assert_array_equal(now, was, name)


def assert_decoding_kept(today, released, promise):
    assert_kept(today, released, promise)
    if promise.gcd:
        sure = np.asarray(released["p_error"]) < SURE
        assert sure.any()
        for name in ("codeword", "message"):
            now, was = np.asarray(today[name]), np.asarray(released[name])
            np.testing.assert_array_equal(now[sure], was[sure], name)


def read_table(path):
    """Return a CSV file's columns in order. Those with a fraction are numbers, the rest text."""
    names, *rows = csv.reader(path.read_text().splitlines())
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    for name, cells in columns.items():
        if any("." in cell for cell in cells) and name != "code":
            columns[name] = [float(cell or "nan") for cell in cells]
    return columns


def read_tables(path, released_path):
    """Return today's table and the released one, whose columns must have kept their order."""
    today, released = read_table(path), read_table(released_path)
    assert [name for name in today if name in released] == list(released)
    if released_path.parent == RELEASES[-1].folder:  # and, since the last release, their places
        assert list(today)[: len(released)] == list(released)
    return today, released


@every_release
def test_a_seed_gives_the_released_frames(release):
    arrays = np.load(release.folder / "seeded.npz")
    for case, (spec, ebn0_db, _, _) in enumerate(release.seeded):
        sent, llrs = transmit(make_code(spec), ebn0_db, release.frames, seed=case)
        np.testing.assert_array_equal(sent, arrays[f"sent{case}"])
        np.testing.assert_allclose(llrs, arrays[f"llrs{case}"], 1e-3, 1e-6)  # stored as float16


@every_release
def test_seeded_frames_decode_as_they_did(release):
    arrays = np.load(release.folder / "seeded.npz")
    for name, promise, result in surface.seeded_decodings(release, lambda at: arrays[f"llrs{at}"]):
        fields = ("codeword", "message", "queries", "p_error")
        released = {field: arrays[f"{name}_{field}"] for field in fields}
        assert_decoding_kept(vars(result), released, replace(promise, corrected=promise.gcd))


@pytest.mark.parametrize(("release", "name"), each(lambda r: r.decodes), ids=str)
def test_decode_writes_the_released_files(release, name, tmp_path):
    (llrs, flags), promise = release.decodes[name], promise_of(release, name)
    command = ["decode", str(release.folder / llrs), *flags.split()]
    npz, table = tmp_path / f"decode-{name}.npz", tmp_path / f"decode-{name}.csv"
    for path in (npz, table):
        assert main([*command, "--out", str(path)]) == 0
    assert_decoding_kept(np.load(npz), np.load(release.folder / npz.name), promise)
    assert_decoding_kept(*read_tables(table, release.folder / table.name), promise)


@pytest.fixture
def resume(release, name, tmp_path, monkeypatch):
    """Go on from a stored campaign, and return the Eb/N0 and frames of each new tally."""
    reported, update = [], Record.update

    def watched(record, ebn0_db, tally):
        reported.append((ebn0_db, tally.frames))
        update(record, ebn0_db, tally)

    def run(state=None, more=""):
        if state:
            shutil.copy(release.folder / f"campaign-{name}-{state}.json", tmp_path / "results.json")
        flags = f"{release.campaigns[name]} {more}".split()
        assert main(["simulate", *flags, "--out", str(tmp_path)]) == 0
        return reported

    monkeypatch.setattr(Record, "update", watched)
    monkeypatch.setattr(Record, "draw", lambda record: None)
    return run


def assert_campaign_kept(folder, release, name, promise):
    """The files in `folder` hold what those of the whole released campaign do."""
    today = json.loads((folder / "results.json").read_text())
    released = release.stored(f"campaign-{name}-whole.json")
    assert today.keys() >= released.keys()
    assert today["stop"] == released["stop"]
    for setting, was in released["configuration"].items():
        now = today["configuration"][setting]
        assert now.items() >= was.items() if isinstance(was, dict) else now == was
    for row, released_row in zip(today["results"], released["results"], strict=True):
        assert_kept(row, released_row, promise)
    tables = read_tables(folder / "results.csv", release.folder / f"campaign-{name}-whole.csv")
    assert_kept(*tables, promise, released["configuration"])
    if released["configuration"].get("on_chip"):
        path = release.folder / f"campaign-{name}-calibration.csv"
        tables = read_tables(folder / "calibration.csv", path)
        if not promise.corrected:  # other counts fill other bins, so even the rows differ
            assert_kept(*tables, promise)


@every_campaign
def test_a_whole_campaign_opens_with_its_own_counts(release, name, resume, tmp_path):
    assert resume("whole") == []
    # Nothing was decoded, so no correction has a say.
    promise = replace(release.promise(name), tolerance=1e-12, corrected=False, product=False)
    assert_campaign_kept(tmp_path, release, name, promise)


@every_campaign
def test_an_unfinished_campaign_resumes_to_the_counts_of_an_unbroken_one(
    release, name, resume, tmp_path
):
    reported = resume("unfinished")
    finished, unfinished = release.stored(f"campaign-{name}-unfinished.json")["checkpoint"]
    assert unfinished["stopped"] is None
    assert min(reported) > (unfinished["ebn0_db"], unfinished["frames"])  # it did not start again

    first, second = json.loads((tmp_path / "results.json").read_text())["checkpoint"]
    assert first.items() >= finished.items()
    assert all(now >= was for now, was in zip(second["counts"], unfinished["counts"], strict=True))
    assert_campaign_kept(tmp_path, release, name, promise_of(release, name))


@every_campaign
def test_the_results_say_which_frames_an_earlier_decoder_counted(
    release, name, resume, tmp_path, capsys
):
    checkpoint = release.stored(f"campaign-{name}-unfinished.json")["checkpoint"]
    stored = {point["ebn0_db"]: point["frames"] for point in checkpoint}
    for state, more in (("unfinished", ""), (None, "--errors 70 --ebn0 1,2,4")):
        resume(state, more)
        warnings = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
        assert len(warnings) == is_outdated(name)
        assert all(f"since it counted {sum(stored.values()):,} of" in line for line in warnings)
        rows = json.loads((tmp_path / "results.json").read_text())["results"]
        expected = [stored.get(row["ebn0_db"], 0) * is_outdated(name) for row in rows]
        assert [row["outdated_frames"] for row in rows] == expected
        assert list(map(int, read_table(tmp_path / "results.csv")["outdated_frames"])) == expected


@every_campaign
def test_a_new_figure_is_blank_where_stored_frames_lack_it(release, name, resume, tmp_path):
    resume("unfinished", "--ebn0 1,2,4")
    for row in json.loads((tmp_path / "results.json").read_text())["results"]:
        given = {figure for figure in NEW_FIGURES if row[figure] is not None}
        if row["ebn0_db"] == 1:
            assert ("at_limit" if "chip" in name else "ml_errors") in given
        else:  # the chip's predictions come from its bins
            assert given == ({"predicted_undetected"} if "chip" in name else set())


# `bench` needs a simulator, and is in sim/.
@pytest.mark.parametrize(
    ("release", "name"), each(lambda r: sorted(r.tables.keys() - {"bench.csv"})), ids=str
)
def test_a_table_keeps_its_columns(release, name, tmp_path):
    released = release.stored("columns.json")[name]
    today = surface.table_columns(release.tables[name], tmp_path / name)
    assert [column for column in today if column in released] == released


@every_release
def test_a_build_report_opens_whole(release):
    released = release.stored("report.json")
    assert asdict(BuildReport(**released)).items() >= released.items()


def test_pickled_objects_open_in_a_program_that_has_imported_nothing():
    path = SECOND.folder / "objects.pickle"
    script = "import pickle, sys; pickle.dump(pickle.load(sys.stdin.buffer), sys.stdout.buffer)"
    again = subprocess.check_output([sys.executable, "-c", script], input=path.read_bytes())
    released, today = pickle.loads(again), surface.objects()
    for name in ("options", "config", "status"):
        assert released[name] == today[name]
    assert released["decoding"].p_error == pytest.approx(today["decoding"].p_error)
    for was, now in zip(released["codes"], today["codes"], strict=True):
        np.testing.assert_array_equal(was.encode(np.ones(was.k)), now.encode(np.ones(now.k)))
    # What was not given then is still not given, so a product code takes its own defaults.
    assert open_engine(released["codes"][-1], released["options"]).options.list_size == 4
