"""Tests of the tests: each of these one-line faults in the RTL must make a cocotb bench fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import orbgrand_hw

TINY, SMALL = (f"test_core.py::test_core_equals_the_model[{name}]" for name in ("tiny", "small"))
BLOCKS = "test_blocks.py"
FAULTS = {
    "most_negative_llr": (TINY, "loader", "magnitude[-1] | ~present[lane]", "~present[lane]"),
    "long_frame_not_skipped": (
        TINY,
        "loader",
        "skipping.eq(final & ~offered.last)",
        "skipping.eq(0)",
    ),
    "syndrome_not_cleared": (TINY, "syndrome", "Mux(first, 0, job.syndrome)", "job.syndrome"),
    "ties_by_wrong_position": (TINY, "sorter", "below(b, a)", "below(b[-7:], a[-7:])"),
    "radix_pass_missing": (
        SMALL,
        "sorter",
        "= sizes.reliability.width",
        "= sizes.reliability.width - 1",
    ),
    "sibling_skipped": (TINY, "generator", "Mux(root, 1, -2)", "Mux(root, 1, -3)"),
    "rank_beyond_n": (
        TINY,
        "lanes",
        "below(step.top, self.settings.n)",
        "~below(self.settings.n, step.top)",
    ),
    "search_stops_early": (
        TINY,
        "searcher",
        "below(bound, step.weight)",
        "~below(step.weight, bound)",
    ),
    "queries_off_by_one": (
        TINY,
        "ranker",
        "out.queries.eq(queries)",
        "out.queries.eq(queries | 1)",
    ),
    "hit_at_the_limit_lost": (
        TINY,
        "lister",
        "~below(limit.queries, beat.queries)",
        "below(beat.queries, limit.queries)",
    ),
    "equal_candidates_swap": (
        TINY,
        "assembler",
        "below(metric, e.metric)",
        "~below(e.metric, metric)",
    ),
    "heavy_bank_shared": (TINY, "cell", "bank.eq(~bank)", "bank.eq(0)"),
    "term_dropped_between_laps": (
        TINY,
        "accumulator",
        "(weight_2 <= heaviest)",
        "(weight_2 < heaviest)",
    ),
    "log_add_tail": (SMALL, "log_add", "(table > 0).sum()", "(table > 1).sum()"),
    "density_ignores_list_size": (
        TINY,
        "density",
        "settings.list_size == 1",
        "settings.list_size >= 1",
    ),
    "odds_wrap": (BLOCKS, "odds", "Mux(low, -formats.odds_max, ratio)", "ratio"),
    "erases_at_the_threshold": (
        TINY,
        "reporter",
        "below(self.settings.threshold, verdict.odds_wrong)",
        "~below(verdict.odds_wrong, self.settings.threshold)",
    ),
    "write_during_a_frame": (TINY, "control", "closed & (in_flight == 0)", "closed"),
    "skid_buffer_drops": (TINY, "buffers", "self.i.valid | ~spare_empty", "self.i.valid"),
    "flag_survives_reset": (TINY, "pipeline", "reset_less=False", "reset_less=True"),
}
ROOT = Path(orbgrand_hw.__file__).parent


@pytest.mark.parametrize("name", FAULTS)
def test_fault_still_has_its_line(name):
    _, module, right, _ = FAULTS[name]
    assert (ROOT / f"_{module}.py").read_text().count(right) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_fault_is_caught(name, tmp_path):
    test, module, right, wrong = FAULTS[name]
    path = shutil.copytree(ROOT, tmp_path / ROOT.name) / f"_{module}.py"
    path.write_text(path.read_text().replace(right, wrong))
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", test],
        cwd=Path(__file__).parent,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "COCOTB_MAX_FAILURES": "1"},
        capture_output=True,
        text=True,
    )
    # The bench itself has to fail: a fault that does not build proves nothing.
    assert "cocotb tests failed in" in run.stdout.split("short test summary")[0].split("\nE  ")[-1]
