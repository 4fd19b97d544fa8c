"""The compiled engines against the plain NumPy models."""

import os
import shutil
import subprocess
import sys
import tracemalloc
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import orbgrand
from orbgrand import Formats, Options, decode, make_code, transmit
from orbgrand._core.limits import MAX_QUERIES
from orbgrand._decoders.compiled import decode_fixed_compiled, decode_float_compiled
from orbgrand._decoders.orbgrand.reference.bit_accurate import decode_fixed
from orbgrand._decoders.orbgrand.reference.floating_point import decode_float

CASES = [
    ("ebch:64,51", 3, Options()),
    ("ebch:64,51", 2, Options(list_size=3, max_queries=9000, threshold=0.2)),
    ("ebch:64,51", 7, Options(parity="off", threshold=1e-4)),
    ("ebch:64,57", 4, Options(list_size=4)),
    ("crc:64,56,poly=0x11d", 3, Options(list_size=2, max_queries=200)),
    ("hamming:7,4", 0, Options()),
    ("hamming:7,4", 2, Options(list_size=20)),  # more than there are
    ("ebch:8,4", 0, Options(threshold=0.1)),
    ("rlc:12,2,seed=3", -4, Options(list_size=5)),  # every pattern, past the table
    ("ebch:16,5", -2, Options(list_size=2, max_queries=20_000)),
    ("rlc:100,70,seed=1", 4, Options(max_queries=12_000)),
    ("rlc:130,66,seed=1", 7, Options(max_queries=500)),
    *[("ebch:64,45", 2, Options(max_queries=q)) for q in (1, 2, 4, 2764, 2765, 2766, 2767)],
]
FORMATS = [
    Formats(),
    Formats(llr_bits=3, llr_fraction_bits=0, log_fraction_bits=3),
    Formats(llr_bits=7, llr_fraction_bits=0, log_fraction_bits=5),
    Formats(llr_bits=12, llr_fraction_bits=5, log_fraction_bits=12),
]


def frames_with_corners(code, ebn0):
    llrs = transmit(code, ebn0, 48, seed=5)[1]
    llrs[0] = 0
    llrs[1] = -np.inf
    llrs[2:5] = np.sign(llrs[2:5]) * [[1], [900], [np.inf]]
    llrs[5:10] = np.rint(llrs[5:10])  # ties
    llrs[10:13] *= 150
    llrs[14] = np.abs(llrs[14]) * np.where(
        np.arange(code.n) % 3, 1, 400
    )  # a codeword, unevenly sure
    return llrs


def assert_same(actual, expected, rtol=0.0):
    for field in fields(expected):
        got, wanted = getattr(actual, field.name), getattr(expected, field.name)
        if field.name == "corrected" and wanted is None:
            continue  # an engine adds it to what its decoder gives
        if isinstance(wanted, np.ndarray) and wanted.dtype.kind == "f":
            np.testing.assert_allclose(got, wanted, rtol, 1e-300, err_msg=field.name)
        else:
            np.testing.assert_array_equal(got, wanted, field.name, strict=True)


@pytest.mark.parametrize(("spec", "ebn0", "options"), CASES)
def test_float_equals_the_plain_model(spec, ebn0, options):
    code = make_code(spec)
    llrs = frames_with_corners(code, ebn0)
    # Logs near CERTAIN_LLR carry an absolute rounding error of 1e-9.
    assert_same(decode(llrs, code, options), decode_float(llrs, code, options), rtol=1e-7)


@pytest.mark.parametrize(("spec", "ebn0", "options"), CASES)
def test_fixed_equals_the_plain_model_in_every_bit(spec, ebn0, options):
    code = make_code(spec)
    for formats in FORMATS:
        llrs = formats.quantise(frames_with_corners(code, ebn0))
        llrs[13, ::3] = -formats.llr_max - 1
        arguments = llrs, code, options, formats
        assert_same(decode_fixed_compiled(*arguments), decode_fixed(*arguments))


def test_llrs_that_differ_in_the_last_bit_are_ranked_exactly():
    code, rng = make_code("ebch:32,26"), np.random.default_rng(1)
    llrs = (1 + rng.integers(0, 20, (200, 32)) * 2.0**-52) * rng.choice([-1, 1], (200, 32))
    assert_same(decode(llrs, code), decode_float(llrs, code, Options()), rtol=1e-9)


def test_a_total_mass_beyond_double_precision():
    code, options = make_code("bch:1023,1013"), Options(list_size=2)
    llrs = np.random.default_rng(2).normal(0, 1e-3, (3, code.n))
    assert_same(decode(llrs, code, options), decode_float(llrs, code, options), rtol=1e-9)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_no_frames(engine):
    assert decode(np.empty((0, 7)), make_code("hamming:7,4"), engine=engine).message.shape == (0, 4)


def test_the_largest_query_limit_takes_no_more_memory():
    code = make_code("rlc:128,64,seed=1")
    llrs = np.random.default_rng(3).normal(size=(2, code.n))
    decode_float_compiled(llrs, code, Options(max_queries=1))
    tracemalloc.start()
    result = decode_float_compiled(llrs, code, Options(max_queries=MAX_QUERIES))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.queries == MAX_QUERIES).all()
    assert peak < 1 << 20


def test_importing_the_package_does_not_import_numba():
    check = "import sys; from orbgrand import *; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_decoding_where_no_cache_can_be_written(tmp_path):
    """A file stands where each cache folder would be, which stops root too."""
    package, ignored = tmp_path / "orbgrand", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(orbgrand.__file__).parent, package, ignore=ignored)
    for marker in list(package.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    script = f"""
import importlib, pkgutil, orbgrand
assert orbgrand.__path__ == [{str(package)!r}]
for module in pkgutil.walk_packages(orbgrand.__path__, "orbgrand."):
    importlib.import_module(module.name)
llrs = [4, 4, -1, 4, 4, 4, 4]
assert not orbgrand.decode(llrs, orbgrand.make_code("hamming:7,4")).codeword.any()
"""
    subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | nowhere, check=True
    )
