"""The instrument round both cores: the model, the compiled RTL and the virtual board agree."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from harness.serving import serving
from orbgrand import PRESETS, Options, decode, make_code, transmit
from orbgrand._decoders.config import options_on
from orbgrand._decoders.cores import CORES
from orbgrand._instrument import MAX_RUN, ModelMeter, OddsBins, Trial
from orbgrand_boards._host import BoardMeter, connection
from orbgrand_boards._protocol import BITS_PER_BYTE
from orbgrand_cli import main
from orbgrand_sim._campaign import Record
from orbgrand_sim._simulators import CompiledCore, CompiledMeter, VirtualBoard, virtual_identity
from test_board_link import CONFIG, DAMAGE, FaultyLine, assert_same
from test_board_link import IDENTITY as PLAIN

IDENTITY = virtual_identity("ulx3s", CONFIG, on_chip=True)
GCD = replace(PRESETS["gcd64"], max_n=32, max_checks=7, llrs_per_beat=4, lanes=4, slots=4)
OPTIONS = Options(list_size=2, max_queries=12)
SIMULATE = "simulate --on-chip --code ebch:16,11 --ebn0 2,3 --errors 10 --threshold 0.1,0.5"


def trial(spec, ebn0_db, channel="awgn"):
    bins = OddsBins(CONFIG.formats, [0.1])
    return Trial(make_code(spec), ebn0_db, 5, channel, CONFIG.formats, bins)


def loaded(meter, point, options=OPTIONS):
    meter.load(point, options)
    return meter


@pytest.fixture
def line():
    return FaultyLine()


@pytest.fixture
def port(line):
    with closing(VirtualBoard(IDENTITY, line)) as board, serving(board) as name:
        yield name


@pytest.mark.parametrize(
    ("config", "spec", "channel"),
    [(CONFIG, "hamming:15,11", "rayleigh"), (GCD, "ebch:32,26", "awgn"), (GCD, "rm:16,11", "awgn")],
    ids=["orbgrand", "gcd", "gcd, a short code"],
)
def test_the_rtl_counts_what_the_model_does(config, spec, channel):
    point, options = trial(spec, 2, channel), options_on(config, OPTIONS)
    model, rtl = (loaded(meter, point, options) for meter in (ModelMeter(), CompiledMeter(config)))
    for first, frames in [(0, 300), (5 * MAX_RUN - 40, 40), (299, 1)]:
        assert rtl.count(first, frames) == model.count(first, frames)
    counts = model.count(0, 300)
    assert min(sum(counts.right), sum(counts.wrong), counts.bit_errors) > 10
    assert (counts.abandoned > 0) == (config is CONFIG)


def test_simulate_gives_the_same_files_on_a_board_as_on_the_model(port, tmp_path, monkeypatch):
    monkeypatch.setattr(Record, "draw", lambda self: None)
    for engine in ("fixed", f"board --port {port}"):
        out = tmp_path / engine.split()[0]
        assert main(f"{SIMULATE} --workers 1 --engine {engine} --out {out}".split()) == 0
    fixed, board = (
        json.loads((tmp_path / name / "results.json").read_text()) for name in ("fixed", "board")
    )
    assert board["checkpoint"] == fixed["checkpoint"]
    assert board["results"] == fixed["results"]
    assert min(row["errors"] for row in board["results"]) == 10


@pytest.mark.parametrize("damage", ["lost", "doubled", "low bit flipped"])
def test_a_fault_on_the_link_loses_and_doubles_no_count(port, line, damage, monkeypatch):
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 0.3)
    point = trial("ebch:16,11", 2)
    expected = loaded(ModelMeter(), point).count(100, 20)
    with closing(loaded(BoardMeter(port), point)) as meter:
        assert meter.count(100, 20) == expected
        # In the plan and the seed on the way out, and in the counts on the way back.
        for where in ({"sent": [9]}, {"sent": [60]}, {"sent": [144]}, {"heard": [70]}):
            faults = meter.faults
            line.strike(**where, damage=DAMAGE[damage])
            assert meter.count(100, 20) == expected
            assert line.hits == 1
            assert meter.faults > faults


def test_loading_the_tables_never_leaves_a_slow_board_silent_for_long(port, monkeypatch):
    silent, longest, heard = 0, 0, FaultyLine.data

    def watched(line, levels):
        nonlocal silent, longest
        silent = 0 if 0 in levels else silent + len(levels)
        longest = max(longest, silent)
        return heard(line, levels)

    monkeypatch.setattr(FaultyLine, "data", watched)
    with closing(loaded(BoardMeter(port), trial("ebch:16,11", 2))) as meter:
        meter.count(0, 5)
    assert longest < 200 * BITS_PER_BYTE * IDENTITY.cycles_per_bit


def test_a_board_with_the_instrument_still_decodes_the_hosts_frames(port):
    code = make_code("ebch:16,11")
    llrs = transmit(code, 2, 10, seed=3)[1]
    with closing(loaded(BoardMeter(port), trial(code.name, 2))) as meter:
        meter.count(0, 5)
    fixed = decode(llrs, code, OPTIONS, engine="fixed")
    assert_same(decode(llrs, code, OPTIONS, engine="board", port=port), fixed)


def test_a_board_without_it_is_refused_with_the_remedy(capsys):
    with closing(VirtualBoard(PLAIN)) as board, serving(board) as port:
        assert main(f"{SIMULATE} --engine board --port {port}".split()) == 2
    assert "has no instrument; load one from `orbgrand build ulx3s" in capsys.readouterr().err


def test_a_board_with_older_arithmetic_is_refused(port, monkeypatch, capsys):
    newer = replace(CORES[CONFIG.decoder], arithmetic=IDENTITY.arithmetic + 1)
    monkeypatch.setitem(CORES, CONFIG.decoder, newer)
    assert main(f"{SIMULATE} --engine board --port {port}".split()) == 1
    assert f"the board has arithmetic revision {IDENTITY.arithmetic}" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["fast", "gcd64"])
def test_it_keeps_up_with_the_core(preset):
    config, frames = PRESETS[preset], 4000
    meter, core, options = (
        CompiledMeter(config),
        CompiledCore(config),
        options_on(preset, Options()),
    )
    for ebn0_db in (3, 4, 7):
        point = trial("ebch:64,51", ebn0_db)
        loaded(meter, point, options).count(0, 100)  # meanwhile the core takes in its settings
        counts = meter.count(0, frames)
        assert counts == loaded(ModelMeter(), point, options).count(0, frames)
        core.configure(point.code, options)
        alone = core.run(point.frames(0, frames)[1]).cycles
        print(f"{ebn0_db} dB: {counts.cycles / frames:.3f} against {alone / frames:.3f}")
        assert counts.cycles <= 1.05 * alone
