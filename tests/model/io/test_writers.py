"""The table's own formatting, and files whose chunks differ in width."""

import csv
import io
from dataclasses import replace

import numpy as np

from orbgrand import Options, decode, make_code
from orbgrand._io import open_results, spelling, table_writer

ANY = make_code("crc:any,poly=0x107")


def test_the_table_formats_numbers_as_python_does():
    rng = np.random.default_rng(0)
    edges = [0, 1, 0.1, 0.99951, 0.99949, 9.996e-100, 9.994e-100, 5e-324]
    p_error = np.r_[edges, 10 ** -rng.uniform(0, 320, 2000)]
    queries = np.r_[0, 9, 10, 99_999_999, rng.integers(0, 10 ** rng.integers(1, 8, 2004))]
    code, file = make_code("hamming:7,4"), io.StringIO()
    chunk = replace(decode(np.ones((2008, 7)), code), p_error=p_error, queries=queries)
    table_writer(file, spelling([code], "bits"))(chunk, np.empty((2008, 0), str), ())
    assert file.getvalue().splitlines() == [
        "  frame  status       p_error   queries  codeword  message  corrected",
        *(
            f"{frame:7}  decoded    {p:9.2e}  {count:8}  0000000   0000             0"
            for frame, (p, count) in enumerate(zip(p_error, queries, strict=True))
        ),
    ]


def test_earlier_chunks_are_padded_to_a_later_and_longer_one(tmp_path):
    options = Options(decoder="gcd", bit_llrs=True)
    words = [make_code(f"crc:{n},{n - 8},poly=0x107").encode(np.ones(n - 8)) for n in (12, 20, 16)]
    rows, kept = [5 - 10.0 * word for word in words], [["a", ""], ['b, "c"', "é"], ["d", "e"]]
    for name in ("r.npz", "r.csv"):
        with open_results(tmp_path / name, spelling([ANY], "bits")) as write:
            for row, cells in zip(rows, kept, strict=True):
                write(decode(row, ANY, options), np.array([cells]), ("status", ""))
    whole, stored = decode(rows, ANY, options), np.load(tmp_path / "r.npz")
    for name in ("codeword", "message", "candidates", "bit_llrs", "length", "corrected"):
        np.testing.assert_array_equal(stored[name], getattr(whole, name), strict=True)
    assert (stored["kept"].tolist(), stored["kept_names"].tolist()) == (kept, ["status", ""])
    table = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8").splitlines()))
    assert [list(map(int, row["codeword"])) for row in table] == whole.codeword.tolist()
    assert [float(row["bit_llr_19"]) for row in table] == whole.bit_llrs[:, 19].tolist()
    assert [[row["kept_status"], row["kept_1"]] for row in table] == kept
