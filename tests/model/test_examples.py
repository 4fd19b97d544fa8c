"""The examples do what they say."""

import binascii
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


def test_a_crc_corrects_at_the_predicted_undetected_error_rate():
    example = runpy.run_path(ROOT / "examples" / "crc_corrector.py")
    frame = b"orbgra" + binascii.crc_hqx(b"orbgra", 0xFFFF).to_bytes(2, "big")
    bits = np.unpackbits(np.frombuffer(frame, np.uint8))
    assert np.array_equal(example["CODE"].encode(bits[:48]), bits)
    alone, delivered, predicted, wrong = example["measure"](0.3, 4.0, 25_000)
    assert wrong == pytest.approx(predicted, rel=0.4)  # about 100 events
    assert alone < 0.2 < 0.9 < delivered < 1


def test_soft_decoding_of_mode_s_delivers_more_than_flipping_bits_and_bounds_the_noise():
    scores = runpy.run_path(ROOT / "examples" / "mode_s.py")["measure"](4.0, 3000)
    alone, one, two, trusting, even, wary = scores.values()
    assert alone[0] < one[0] < two[0] < wary[0] < even[0] < trusting[0]
    assert wary[2] <= even[2] <= 3000 * 0.01 / 0.99 < trusting[2]


def test_the_tail_of_a_cltu_is_found_at_little_cost_to_its_blocks():
    plain, erased, weighed = runpy.run_path(ROOT / "examples" / "cltu.py")["measure"](
        6.0, 5000
    ).values()
    assert plain[1] == 0
    assert min(erased) > 0.98
    assert weighed == (plain[0], 1)


def test_confidence_needs_fewer_repeats_than_a_crc_or_accepts_fewer_errors():
    example = runpy.run_path(ROOT / "examples" / "retransmission.py")
    links = example["by_crc"](), example["by_confidence"](0.1), example["by_confidence"](0.01)
    crc, eager, careful = (example["run"](link, 4.0, 20_000) for link in links)
    assert eager[0] - 1 < (crc[0] - 1) / 3
    assert careful[1] < crc[1] / 3
    assert careful[0] < 1.05 * crc[0]


def test_iterations_mend_a_product_code_and_a_threshold_keeps_out_the_wrong_blocks():
    measure = runpy.run_path(ROOT / "examples" / "product_code.py")["measure"]
    few, many = measure(2.0, 2, 400), measure(2.0, 8, 400)
    assert many.wrong < few.wrong / 5
    assert many.delivered > 280
    assert many.delivered_wrong < many.wrong_but_converged / 3


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "python.md").read_text(), {}
    for block in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(block, names)
    assert np.mean((names["result"].codeword == names["sent"]).all(axis=1)) > 0.95
