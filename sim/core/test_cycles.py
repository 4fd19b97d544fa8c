"""The cycles that the cores are held to. They repeat exactly, on any machine."""

import pytest

from orbgrand import decode, make_code, transmit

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
        pytest.param("gcd128", "ebch:128,106", 4, 20_000, 17.9, marks=slow),
        pytest.param("gcdsmall", "ebch:64,51", 4, 5000, 65.2, marks=slow),
        pytest.param("gcdsmall", "golay:24,12", 4, 5000, 41, marks=slow),
        pytest.param("gcdwide", "ebch:128,64", 4, 5000, 70, marks=slow),
    ],
)
def test_cycles_a_frame(preset, spec, ebn0_db, frames, most):
    code = make_code(spec)
    llrs = transmit(code, ebn0_db, frames, 0)[1]
    assert decode(llrs, code, engine="rtl", preset=preset).cycles / frames <= most
