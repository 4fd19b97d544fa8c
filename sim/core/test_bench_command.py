"""`orbgrand bench` and `orbgrand demo`, on the compiled `small` and `gcd64` cores."""

import csv
from dataclasses import replace
from types import SimpleNamespace

import pytest

from orbgrand import Formats, Options, decode, make_code, transmit
from orbgrand_boards import _bitstream
from orbgrand_cli import main
from orbgrand_sim import _bench

WORKLOAD = _bench.Workload("ebch:64,51", 5.0, 400)


@pytest.fixture
def bench(monkeypatch, tmp_path):
    """Run one short workload, beside a report that stands in for place and route."""

    def run(clock_mhz, fmax_mhz, *flags):
        report = SimpleNamespace(
            board="icebreaker", clock_mhz=clock_mhz, fmax_mhz=fmax_mhz, lut=4000, ram=1
        )
        monkeypatch.setattr(_bitstream, "read_report", lambda *_: report)
        return main(["bench", "--preset", "small", "--seed", "3", "--out", str(tmp_path), *flags])

    monkeypatch.setitem(_bench.WORKLOADS, "small", [WORKLOAD])
    return run


@pytest.mark.parametrize(("clock_mhz", "fmax_mhz"), [(20, 30), (30, 20)])
def test_rates_follow_from_the_cycles_and_a_clock_that_was_met(
    bench, tmp_path, clock_mhz, fmax_mhz
):
    assert bench(clock_mhz, fmax_mhz) == 0
    (row,) = csv.DictReader((tmp_path / "bench.csv").read_text().splitlines())
    code = make_code(WORKLOAD.code)
    result = decode(transmit(code, 5.0, 400, 3)[1][:40], code, engine="rtl", preset="small")
    microseconds = result.cycles / 20
    expected = {
        "frames": 40,
        "cycles_per_frame": result.cycles / 40,
        "mbps": 40 * 51 / microseconds,
        "million_queries_per_second": result.queries.sum() / microseconds,
        "kbps_per_lut": 40 * 51 / microseconds / 4,
        "times_cpu": float(row["mbps"]) / float(row["cpu_mbps"]),
    }
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-5)
    latencies = [float(row[f"{name}_latency_us"]) for name in ("mean", "p99", "worst")]
    assert 0.9 * microseconds / 40 < latencies[0] < latencies[1] <= latencies[2] < microseconds
    assert (tmp_path / "throughput.png").read_bytes().startswith(b"\x89PNG")


def test_new_columns_follow_the_released_ones(bench, tmp_path):
    assert bench(24, 30) == 0
    (row,) = csv.DictReader((tmp_path / "bench.csv").read_text().splitlines())
    assert " ".join(row).startswith(
        "format preset code ebn0_db frames clock_mhz lut cycles_per_frame queries_per_cycle mbps "
        "million_queries_per_second kbps_per_lut mean_latency_us p99_latency_us worst_latency_us "
        "cpu_mbps times_cpu times_small decoder "
    )
    assert 64 < int(row["empty_latency_cycles"]) <= 24 * float(row["worst_latency_us"])


@pytest.mark.parametrize(("decoder", "rivals"), [("orbgrand", 4), ("gcd", 2)])
def test_the_cpu_is_the_fastest_decoder_that_is_as_accurate(monkeypatch, decoder, rivals):
    timed = []

    def seconds(decode, frames):
        timed.append(decode.keywords["options"].decoder)
        return 10 - len(timed)

    monkeypatch.setattr(_bench, "_cpu_seconds", seconds)
    code = make_code(WORKLOAD.code)
    arguments = WORKLOAD.llrs(code, 4, 1), code, Options(decoder=decoder), Formats()
    assert _bench._fastest_cpu(*arguments) == (10 - rivals, "gcd fixed")
    assert set(timed) == {decoder, "gcd"}


def test_a_core_that_is_wrong_gets_no_speed(bench, tmp_path, monkeypatch, capsys):
    def off_by_one(*arguments, model=_bench.decode_fixed_compiled):
        output = model(*arguments)
        return replace(output, queries=output.queries + 1)

    monkeypatch.setattr(_bench, "decode_fixed_compiled", off_by_one)
    assert bench(24, 30) == 1
    assert "differs from the model" in capsys.readouterr().err
    assert not (tmp_path / "bench.csv").exists()


@pytest.mark.parametrize(("preset", "decoder"), [("small", "ORBGRAND"), ("gcd64", "GCD")])
def test_demo_shows_equality_decodings_and_the_comparison(capsys, preset, decoder):
    assert main(["demo", "--preset", preset]) == 0
    text = capsys.readouterr().out
    assert f"ebch:64,51, {decoder}, list size 1" in text
    for part in ("equal the model", "P(wrong)", "decoded", "erased", "Fixed point against float"):
        assert part in text


def test_a_gcd_core_is_measured_with_each_workload_s_options(bench, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(_bench, "_CPU_SECONDS", 0.01)
    assert bench(100, 100, "--preset", "gcd64", "--scale", "0.004") == 0
    rows = list(csv.DictReader((tmp_path / "bench.csv").read_text().splitlines()))[1:]
    assert {(row["decoder"], row["cpu_decoder"].split()[0]) for row in rows} == {("gcd", "gcd")}
    (listed,) = (row for row in rows if row["list_size"] == "4")
    (limited,) = (row for row in rows if row["max_queries"] == "128")
    assert 64 < float(limited["queries_per_cycle"]) * float(limited["cycles_per_frame"]) <= 128
    assert listed["times_small"] == limited["times_small"] == ""
    assert "list 4" in capsys.readouterr().out
