"""The examples do what they say."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]


def test_a_crc_corrects_at_the_chosen_undetected_error_rate():
    example = runpy.run_path(ROOT / "examples" / "crc_corrector.py")
    payloads, llrs = example["send"](20.0, 5, seed=0)
    assert np.array_equal(llrs < 0, [example["make_frame"](payload) for payload in payloads])
    threshold = example["choose_threshold"](4e-3, 4.0, 25_000)
    alone, delivered, wrong = example["measure"](threshold, 4.0, 25_000)
    assert wrong == pytest.approx(4e-3, rel=0.4)  # about 100 events in each of the two runs
    assert alone < 0.2 < 0.9 < delivered < 0.99


def test_confidence_needs_fewer_repeats_than_a_crc_or_accepts_fewer_errors():
    example = runpy.run_path(ROOT / "examples" / "retransmission.py")
    links = example["by_crc"](), example["by_confidence"](0.1), example["by_confidence"](0.01)
    crc, eager, careful = (example["run"](link, 4.0, 20_000) for link in links)
    assert eager[0] - 1 < (crc[0] - 1) / 3
    assert careful[1] < crc[1] / 3
    assert careful[0] < 1.05 * crc[0]


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "python.md").read_text(), {}
    for block in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(block, names)
    assert np.mean((names["result"].codeword == names["sent"]).all(axis=1)) > 0.95
