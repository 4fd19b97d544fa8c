"""A short, seeded stretch of the soak, and the `rtl` engine."""

from collections import Counter
from dataclasses import replace
from itertools import islice
from math import comb

import numpy as np
import pytest

from harness.latency import worst_latency
from orbgrand import Formats, Options, Status, ToolError, decode, make_code, open_engine, transmit
from orbgrand._core.code import packed_columns
from orbgrand._decoders.gcd.parameters import MAX_FLIPS, TILE
from orbgrand._decoders.gcd.reference.search import reduce_frame
from orbgrand._decoders.gcd.rule import rule_for
from orbgrand_cli import main
from orbgrand_sim import _soak
from orbgrand_sim._simulators.compiled_core import CompiledCore
from orbgrand_sim._soak import CORES, soak

# Unlike `tiny`, it has a tail, and more lanes than some codes can use.
WIDER = replace(CORES["tiny"], max_n=32, lanes=32)
# Its first lap runs on into the tail, and its arithmetic has other widths.
ONE_LAP = replace(
    CORES["tiny"],
    max_n=64,
    cells=32,
    slots=8,
    formats=Formats(llr_bits=6, llr_fraction_bits=1, log_fraction_bits=6),
)


@pytest.mark.parametrize(
    ("core", "cycles", "batches"),
    [
        pytest.param(CORES["tiny"], 3000, 400, id="tiny"),
        pytest.param(WIDER, 3000, 400, id="wider"),
        pytest.param(CORES["small"], 20_000, 80, id="small"),
        pytest.param(ONE_LAP, 3000, 400, id="one_lap", marks=pytest.mark.slow),
    ],
)
def test_random_codes_settings_and_stalls(core, cycles, batches):
    outputs = list(islice(soak(core, seed=1, cycles=cycles), batches))
    statuses = {status for output in outputs for status in output.status}
    assert statuses == {Status.DECODED, Status.ERASED, Status.ABANDONED}
    assert {found for output in outputs for found in output.found} == {0, 1, 2, 3, 4}


def corners(llrs, code, options, output):
    """Say which of the gcd core's corners a batch has reached."""
    checks, columns = code.n - code.k, packed_columns(code)
    solved = reduce_frame(np.maximum(llrs[0], -CORES["tinygcd"].formats.llr_max), code).solved
    every_guess = sum(comb(code.k, flips) for flips in range(MAX_FLIPS + 1))
    longest = output.queries.max()
    return {
        "rank-deficient leading columns": solved.max() >= checks,
        "a pivot in the last place": solved.max() == CORES["tinygcd"].max_n - 1,
        "a zero column": not columns.all(),
        "a repeated column": len(set(columns) - {0}) < np.count_nonzero(columns),
        "k below a tile's width": 1 < code.k < TILE,
        "k = 1": code.k == 1,
        "n - k = 1": checks == 1,
        "the end of the order": code.k > MAX_FLIPS and longest == every_guess,
        "a search of a thousand tiles": options.max_queries > 1000 * TILE and output.at_limit.any(),
        "a term for light words": any(rule_for(code, options).factors),
        "the flips order": options.order == "flips" and longest > 200,
        "a noise prior": options.noise_prior > 0,
        "a list that is not full": (output.found < options.list_size).any(),
        "a list of 4": (output.found == 4).any(),
        "erased beside decoded": set(output.status) == {Status.DECODED, Status.ERASED},
    }


def test_gcd_soak_reaches_every_corner(monkeypatch):
    reached = Counter()

    def watched(llrs, code, options, formats, model=_soak.decode_fixed_compiled):
        output = model(llrs, code, options, formats)
        reached.update({name: int(x) for name, x in corners(llrs, code, options, output).items()})
        return output

    monkeypatch.setattr(_soak, "decode_fixed_compiled", watched)
    assert len(list(islice(soak(CORES["tinygcd"], seed=1, cycles=3000), 300))) == 300
    assert [name for name, batches in reached.items() if not batches] == []


def test_a_gcd_search_runs_to_the_largest_limit():
    code, options = make_code("rlc:32,31,seed=1"), Options(decoder="gcd", max_queries=1 << 20)
    llrs = np.zeros((1, code.n))
    rtl, fixed = (
        decode(llrs, code, options, engine=e, preset=CORES["tinygcd"]) for e in ("rtl", "fixed")
    )
    assert rtl.queries == fixed.queries > 1 << 16
    assert (rtl.at_limit, rtl.p_error) == (True, fixed.p_error)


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
