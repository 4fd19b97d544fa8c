"""The cycles that the cores are held to. They repeat exactly, on any machine."""

import numpy as np
import pytest

from harness.latency import worst_gcd_cycles
from orbgrand import PRESETS, Options, decode, make_code, transmit
from orbgrand_hw._gcd.sizes import GcdSizes
from orbgrand_sim._simulators import CompiledCore

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("preset", "spec", "ebn0_db", "frames", "most"),
    [
        ("small", "ebch:64,51", 5.5, 1000, 450),
        pytest.param("fast", "ebch:64,51", 12, 1, 250, marks=slow),
        pytest.param("fast", "ebch:64,51", 5.5, 20_000, 8.05, marks=slow),
        pytest.param("fast", "ebch:64,51", 3, 20_000, 30.4, marks=slow),
        pytest.param("fast", "ebch:32,26", 3, 20_000, 14, marks=slow),
        pytest.param("large", "ebch:128,113", 5.5, 20_000, 19.5, marks=slow),
        pytest.param("gcd64", "ebch:64,51", 12, 1, 200, marks=slow),
        pytest.param("gcd64", "ebch:64,51", 4, 20_000, 4.15, marks=slow),
        pytest.param("gcd64", "ebch:64,51", 3, 20_000, 5.85, marks=slow),
        pytest.param("gcd128", "ebch:128,113", 4.5, 20_000, 16.1, marks=slow),
        pytest.param("gcd128", "ebch:128,106", 4, 20_000, 16.4, marks=slow),
        pytest.param("gcdsmall", "ebch:64,51", 4, 5000, 65.2, marks=slow),
        pytest.param("gcdsmall", "golay:24,12", 4, 5000, 41, marks=slow),
        pytest.param("gcdwide", "ebch:128,64", 4, 5000, 70, marks=slow),
    ],
)
def test_cycles_a_frame(preset, spec, ebn0_db, frames, most):
    code = make_code(spec)
    llrs = transmit(code, ebn0_db, frames, 0)[1]
    assert decode(llrs, code, engine="rtl", preset=preset).cycles / frames <= most


@pytest.mark.parametrize(("limit", "list_size"), [(16, 4), (128, 1), (128, 4), (1024, 1)])
@pytest.mark.parametrize(
    ("preset", "spec"),
    [
        ("gcd64", "ebch:64,51"),
        pytest.param("gcd128", "ebch:128,106", marks=slow),
        pytest.param("gcdsmall", "ebch:64,51", marks=slow),
        pytest.param("gcdwide", "ebch:128,64", marks=slow),
    ],
)
def test_the_gcd_core_keeps_to_its_worst_case(preset, spec, limit, list_size):
    config, code = PRESETS[preset], make_code(spec)
    options = Options(decoder="gcd", max_queries=limit, list_size=list_size)
    core, worst = CompiledCore(config), worst_gcd_cycles(config, code, options)
    core.configure(code, options)
    frames = 3 * config.slots
    signs = np.random.default_rng(1).choice([-1, 1], (2 * frames, code.n))
    # Weak LLRs take each search to the limit. The difference leaves out the latency.
    short, long = (core.run(part) for part in (signs[:frames], signs))
    assert long.output.at_limit.all()
    cycles = round((long.cycles - short.cycles) / frames, 1)
    tested = long.output.queries.min() if GcdSizes(config).skips else limit
    assert tested / config.lanes <= cycles <= worst
