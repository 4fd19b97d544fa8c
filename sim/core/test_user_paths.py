"""The RTL as a user meets it: through `orbgrand decode`, and inside an Amaranth design."""

import runpy
from pathlib import Path

import numpy as np

from orbgrand import Options, Status, decode, make_code, transmit
from orbgrand_cli import main


def test_decode_writes_the_rtls_results_and_the_cycles_of_one_unbroken_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, options = make_code("ebch:32,26"), Options(list_size=2, threshold=0.1)
    llrs = transmit(code, 3, 100)[1]
    np.save("llrs.npy", llrs)
    command = "decode llrs.npy --code ebch:32,26 --list-size 2 --threshold 0.1 --preset small"
    for engine in ("rtl", "fixed"):
        assert main([*command.split(), "--engine", engine, "--out", f"{engine}.npz"]) == 0
    rtl, fixed = dict(np.load("rtl.npz")), dict(np.load("fixed.npz"))
    assert rtl.pop("cycles") == decode(llrs, code, options, engine="rtl", preset="small").cycles
    np.testing.assert_equal(rtl, fixed)


def test_the_example_design_equals_the_model():
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "amaranth_design.py")
    code, options, config = example["CODE"], example["OPTIONS"], example["CONFIG"]
    llrs = transmit(code, 2, 6)[1]
    expected = decode(llrs, code, options, engine="fixed", preset=config)
    messages, trusted = zip(*example["simulate"](llrs), strict=True)
    assert np.array_equal(messages, expected.message)
    assert np.array_equal(trusted, expected.status == Status.DECODED)
    assert set(trusted) == {True, False}
