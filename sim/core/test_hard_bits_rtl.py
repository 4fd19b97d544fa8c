"""Hard bits through the RTL of the presets: every pattern within the distance, with no flag."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orbgrand import make_code
from orbgrand_cli import main


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "errors"),
    [
        ("golay:23,12", 3),
        ("golay:24,12", 3),
        ("ebch:32,21", 2),
        ("ebch:64,51", 2),
        ("crc:112,88,poly=0x1fff409", 2),
    ],
)
def test_every_pattern_within_the_distance_is_corrected(tmp_path, monkeypatch, spec, errors):
    monkeypatch.chdir(tmp_path)
    code = make_code(spec)
    patterns = [p for size in range(errors + 1) for p in combinations(range(code.n), size)]
    sent = code.encode(np.random.default_rng(0).integers(0, 2, (len(patterns), code.k)))
    received = sent.copy()
    for frame, pattern in zip(received, patterns, strict=True):
        frame[list(pattern)] ^= 1
    np.save("bits.npy", received)
    assert (
        main(f"decode bits.npy --code {spec} --hard-bits 0.02 --engine rtl --out r.npz".split())
        == 0
    )
    assert_array_equal(np.load("r.npz")["codeword"], sent)
