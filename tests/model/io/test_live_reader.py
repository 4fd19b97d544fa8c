"""Frames from a pipe: each as soon as it is whole, and the same as from a file."""

import io
import os
import sys

import numpy as np
import pytest

from orbgrand import InputError, read_llrs, stream_llrs

pytestmark = pytest.mark.filterwarnings("ignore:.*(heading|dropped)")

LLRS = np.random.default_rng(0).normal(0, 6, (5, 8)).round(2)
BITS = np.packbits(LLRS < 0, axis=1)


class Trickle(io.BufferedIOBase):
    """Gives one piece for each read, and counts the reads."""

    def __init__(self, pieces):
        self.buffer, self.pieces, self.reads = self, iter(pieces), 0

    def read1(self, _):
        self.reads += 1
        return next(self.pieces, b"")


def rows(separator=",", end="\n", start=""):
    return [(start + separator.join(map(str, row)) + end).encode() for row in LLRS]


FORMS = {
    "commas": (rows(), {}),
    "CR": (rows(" ", "\r"), {}),
    "remarks between": (rows(" ", "\n\n# next\n", "# frame\n"), {}),
    "heading": ([b"a,b,c,d,e,f,g,h\n" + rows()[0], *rows()[1:]], {}),
    "lists": (rows(", ", "]\n", "["), {}),
    "column": (rows("\n"), {}),
    "UTF-16": ([row.decode().encode("utf-16-le") for row in rows()], {}),
    "one line of blanks": (rows(" ", " "), {"layout": "flat"}),
    "one line of commas": (rows(",", ","), {"layout": "flat"}),
    "hexadecimal": ([f"*{row.tobytes().hex()};\r\n".encode() for row in BITS], {"hard_bits": 0.1}),
    "float32": ([row.astype("<f4").tobytes() for row in LLRS], {"raw": "float32", "scale": 2}),
    "complex64": ([row.astype("<c8").tobytes() for row in LLRS], {"raw": "complex64"}),
    "bits": ([row.tobytes() for row in BITS], {"raw": "bits", "hard_bits": 0.1}),
}


@pytest.mark.parametrize("name", FORMS)
def test_a_frame_comes_out_before_anything_more_is_read(monkeypatch, tmp_path, name):
    pieces, form = FORMS[name]
    (tmp_path / "file").write_bytes(whole := b"".join(pieces))
    expected = read_llrs(tmp_path / "file", 8, **form)
    assert np.array_equal(expected < 0, LLRS < 0)
    monkeypatch.setattr(sys, "stdin", pipe := Trickle(pieces))
    found = [(pipe.reads, batch.tolist()) for batch in stream_llrs("-", 8, **form)]
    assert found == [(reads, [row]) for reads, row in enumerate(expected.tolist(), 1)]
    for size in (1, 7):
        monkeypatch.setattr(sys, "stdin", Trickle(whole[i : i + size] for i in range(0, 999, size)))
        assert np.array_equal(np.vstack(list(stream_llrs("-", 8, **form))), expected)


def test_all_that_waits_in_a_pipe_is_one_batch(monkeypatch):
    out, into = os.pipe()
    with os.fdopen(out) as reader, os.fdopen(into, "wb", 0) as writer:
        monkeypatch.setattr(sys, "stdin", reader)
        batches = stream_llrs("-", {2, 3}, keep=1)
        writer.write(b"a,1,2\nb,3,4,6\n" * 500 + b"c,7")
        llrs, kept = next(batches)
        assert [row.tolist() for row in llrs] == [[1, 2], [3, 4, 6]] * 500
        assert kept.tolist() == [["a"], ["b"]] * 500
        writer.write(b"5,8\n")
        assert next(batches)[0][0].tolist() == [75, 8]


@pytest.mark.parametrize(
    ("content", "form", "says"),
    [
        (b"4 5 6\n7 8 9\n4 x 6\n4 5 6\n", {}, "line 3: value 2 is 'x'"),
        (b"4 5 6\n7 8 9\n4 5\n4 5 6\n", {}, "line 3: the row has 2 values"),
        (b"4 5 6\n7 8 9\n4 5", {}, "--drop-partial"),
        (b"4\n5\n6\n7\n8\n9\n4\n\n6\n7\n8\n", {}, "line 8: the line is blank"),
        (np.array([*range(4, 10), 1, np.nan, 1]).tobytes(), {"raw": "float64"}, "frame 2 is NaN"),
        (bytes(range(4, 11)), {"raw": "int8"}, "leave 1"),
    ],
    ids=range(6),
)
def test_a_fault_comes_after_the_frames_before_it(tmp_path, content, form, says):
    (tmp_path / "file").write_bytes(content)
    batches = stream_llrs(tmp_path / "file", 3, **form)
    assert next(batches).tolist() == [[4, 5, 6], [7, 8, 9]]
    with pytest.raises(InputError, match=says):
        next(batches)


@pytest.mark.parametrize(
    ("content", "form", "says"),
    [
        (b"\x93NUMPY\x01\x00", {}, "not npy; drop --live"),
        (b"4 5 6\n", {"layout": "columns"}, "no frame is whole until the end"),
        (b"4 5 6 7 8 9\n", {}, "a row has 6 values.*--flat"),
        (b'"-2,582",-480,"3,529"\n', {}, "thousands"),
        (bytes(9), {}, "add --raw"),
        (bytes(9), {"raw": "uint8"}, "--centre 128"),
        (b"", {}, "empty"),
    ],
    ids=range(7),
)
def test_what_cannot_be_live_is_refused_before_any_frame(monkeypatch, content, form, says):
    monkeypatch.setattr(sys, "stdin", Trickle([content]))
    with pytest.raises(InputError, match=says):
        next(stream_llrs("-", 3, **form))
