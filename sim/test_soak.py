"""A short, seeded stretch of the soak, and the `rtl` engine."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from orbgrand import Options, Status, ToolError, decode, make_code, open_engine, transmit
from orbgrand_cli import main
from orbgrand_sim import _soak
from orbgrand_sim._compiled_core import CompiledCore
from orbgrand_sim._latency import worst_latency
from orbgrand_sim._soak import CORES, soak


@pytest.mark.parametrize(
    ("core", "cycles", "batches"), [("tiny", 3000, 400), ("small", 20_000, 80)]
)
def test_random_codes_settings_and_stalls(core, cycles, batches):
    outputs = list(islice(soak(CORES[core], seed=1, cycles=cycles), batches))
    statuses = {status for output in outputs for status in output.status}
    assert statuses == {Status.DECODED, Status.ERASED, Status.ABANDONED}
    assert {found for output in outputs for found in output.found} == {0, 1, 2, 3, 4}


def test_soak_notices_one_wrong_bit(monkeypatch):
    def off_by_one(*arguments, model=_soak.decode_fixed_compiled):
        output = model(*arguments)
        return replace(output, odds_missing=output.odds_missing ^ 1)

    monkeypatch.setattr(_soak, "decode_fixed_compiled", off_by_one)
    with pytest.raises(ToolError, match=r"odds_missing .* --seed 5 --first-trial 7"):
        next(soak(CORES["tiny"], seed=5, first_trial=7))


def test_soak_command(capsys):
    assert main(["soak", "--frames", "500"]) == 0
    assert "frames equal the model" in capsys.readouterr().out


def test_search_runs_to_the_largest_query_limit():
    code, options = make_code("rlc:16,4,seed=1"), Options(list_size=4, max_queries=1 << 20)
    llrs = np.random.default_rng(1).normal(0, 4, (8, 16))
    rtl, fixed = (
        decode(llrs, code, options, engine=e, preset=CORES["tiny"]) for e in ("rtl", "fixed")
    )
    assert rtl.queries.max() > 10_000
    np.testing.assert_array_equal(rtl.queries, fixed.queries)
    np.testing.assert_array_equal(rtl.p_candidate, fixed.p_candidate)


def test_rtl_engine_counts_cycles_and_takes_an_empty_batch():
    code = make_code("ebch:16,11")
    llrs = transmit(code, 6, 200, 1)[1]
    with open_engine(code, engine="rtl", preset=CORES["tiny"]) as engine:
        one, many = engine.decode(llrs[:1]).cycles, engine.decode(llrs).cycles
        assert len(engine.decode(llrs[:0])) == 0
    assert 200 * 2 < many < 200 * one / 4


@pytest.mark.parametrize(("limit", "size"), [(500, 1), (4000, 1), (4000, 4)])
def test_latency_formula_holds_and_is_close(limit, size):
    code, options = make_code("rlc:16,4,seed=1"), Options(list_size=size, max_queries=limit)
    core, llrs = CompiledCore(CORES["tiny"]), np.random.default_rng(1).integers(-60, 60, (100, 16))
    core.configure(code, options)
    alone, queued = worst_latency(core.config, code, options, hits=size + 2)
    assert alone / 2 < max(core.run(frame[None]).cycles for frame in llrs[:30]) <= alone
    trace = core.run(llrs)
    assert queued / 3 < (trace.left - trace.entered).max() <= queued
