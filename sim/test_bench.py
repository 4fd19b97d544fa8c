"""`orbgrand bench` and `orbgrand demo`, on the compiled `small` core."""

import csv
from dataclasses import replace
from types import SimpleNamespace

import pytest

from orbgrand import decode, make_code, transmit
from orbgrand_boards import _bitstream
from orbgrand_cli import main
from orbgrand_sim import _bench

WORKLOAD = _bench.Workload("ebch:64,51", 5.0, 400)


@pytest.fixture
def bench(monkeypatch, tmp_path):
    """Run one short workload, beside a report that stands in for place and route."""

    def run(clock_mhz, fmax_mhz):
        report = SimpleNamespace(
            board="icebreaker", clock_mhz=clock_mhz, fmax_mhz=fmax_mhz, lut=4000, ram=1
        )
        monkeypatch.setattr(_bitstream, "read_report", lambda *_: report)
        return main(["bench", "--preset", "small", "--seed", "3", "--out", str(tmp_path)])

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


def test_a_core_that_is_wrong_gets_no_speed(bench, tmp_path, monkeypatch, capsys):
    def off_by_one(*arguments, model=_bench.decode_fixed_compiled):
        output = model(*arguments)
        return replace(output, queries=output.queries + 1)

    monkeypatch.setattr(_bench, "decode_fixed_compiled", off_by_one)
    assert bench(24, 30) == 1
    assert "differs from the model" in capsys.readouterr().err
    assert not (tmp_path / "bench.csv").exists()


def test_demo_shows_equality_decodings_and_the_comparison(capsys):
    assert main(["demo", "--preset", "small"]) == 0
    text = capsys.readouterr().out
    for part in ("equal the model", "P(wrong)", "decoded", "erased", "Fixed point against float"):
        assert part in text
