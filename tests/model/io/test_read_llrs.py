"""LLRs in each format, as people save them, whole and damaged."""

import io
import re

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from orbgrand import InputError, read_llrs
from orbgrand._io.llrs import LlrFormat, open_llrs

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=10)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("llrs") / "capture.dat"  # the name tells nothing


def read(path, content, n, **form):
    """Read three frames at a time, as `decode` would. Return the frames and the notes."""
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with open_llrs(path, n, LlrFormat(**form)) as file:
        return np.vstack([file.read(first, 3) for first in range(0, len(file), 3)]), file.notes


@st.composite
def captures(draw):
    """Values that a float32 holds exactly, with an infinite one now and then."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(1, 8)), draw(st.integers(3, 12))
    llrs = np.round(rng.normal(0, 50, shape)) / 8
    return np.where(rng.random(shape) < 0.05, np.copysign(np.inf, llrs), llrs)


def table(llrs, separator=",", spell=str, end="\n"):
    return end.join(separator.join(map(spell, row)) for row in llrs.tolist()) + "\n"


def comma(value):
    return str(value).replace(".", ",")


def data_frame(llrs):
    header = "".join(f",{column}" for column in range(llrs.shape[1]))
    return header + "".join(f"\n{i},{row}" for i, row in enumerate(table(llrs).splitlines()))


def saved(save, *args, **kwargs):
    stream = io.BytesIO()
    save(stream, *args, **kwargs)
    return stream.getvalue()


def save_hdf5(stream, llrs, matlab):
    with h5py.File(stream, "w", userblock_size=512 * matlab) as file:
        dataset = file.create_dataset("x", data=llrs.T if matlab else llrs, compression="gzip")
        if matlab:
            dataset.attrs["MATLAB_class"] = np.bytes_("double")


TEXTS = {
    "commas": table,
    "blanks": lambda x: table(x, "  ", "{:.18e}".format),
    "tabs": lambda x: table(x, "\t"),
    "trailing commas": lambda x: table(x, ", ", end=",\n"),
    "quoted": lambda x: table(x, ",", '"{}"'.format),
    "semicolons and decimal commas": lambda x: table(x, ";", comma),
    "tabs and decimal commas": lambda x: table(x, "\t", comma),
    "quoted decimal commas": lambda x: table(x, ",", lambda value: f'"{comma(value)}"'),
    "header": lambda x: ",".join(f"llr{i}" for i in range(x.shape[1])) + "\n" + table(x),
    "title": lambda x: "Messung für Kanal 3\nEb/N0 = 4 dB\n\n" + table(x),
    "blank rows": lambda x: table(x, end="\n\n,,,\n"),
    "comments": lambda x: "# capture\n" + table(x, " ", end=" % frame\n"),
    "typeset": lambda x: table(x).replace("-", "\N{MINUS SIGN}").replace("inf", "\N{INFINITY}"),
    "data frame": data_frame,
    "one row": lambda x: table(x.reshape(1, -1)),
    "one column": lambda x: table(x.reshape(-1, 1)),
    "one column of decimal commas": lambda x: table(x.reshape(-1, 1), spell=comma),
    "Python": lambda x: str(x.tolist()),
    "MATLAB": lambda x: f"llr = [{table(x, ' ', end='; ').replace('inf', 'Inf')}];",
}
BINARIES = {
    "npy": lambda x: saved(np.save, x),
    "npy Fortran": lambda x: saved(np.save, np.asfortranarray(x, ">f4")),
    "npy flat": lambda x: saved(np.save, x.ravel()),
    "npz": lambda x: saved(np.savez_compressed, sent=x < 0, llrs=x),
    "mat": lambda x: saved(savemat, {"y": x, "snr": 4.0}, do_compression=True),
    "mat column": lambda x: saved(savemat, {"y": x.reshape(-1, 1)}),
    "mat v4": lambda x: saved(savemat, {"y": x}, format="4"),
    "mat v7.3": lambda x: saved(save_hdf5, x, matlab=True),
    "hdf5": lambda x: saved(save_hdf5, x, matlab=False),
}


@pytest.mark.parametrize("form", TEXTS)
@seeded
@given(
    llrs=captures(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_gives_the_llrs_written(path, form, llrs, encoding, end):
    if form == "typeset" and encoding == "utf-16-le":
        encoding = "utf-16"  # without a mark, UTF-16 is known by starting in ASCII
    content = TEXTS[form](llrs).replace("\n", end).encode(encoding)
    assert np.array_equal(read(path, content, llrs.shape[1])[0], llrs)


@pytest.mark.parametrize("form", BINARIES)
@seeded
@given(llrs=captures())
def test_binary_gives_the_llrs_written(path, form, llrs):
    assert np.array_equal(read(path, BINARIES[form](llrs), llrs.shape[1])[0], llrs)


@pytest.mark.parametrize("raw", ["float32", "float64", "int8", "int16"])
@seeded
@given(llrs=captures())
def test_raw_samples_are_scaled_and_negated(path, raw, llrs):
    stored = np.clip(llrs * 8, -128, 127)
    path.write_bytes(stored.astype(raw).tobytes())
    got = read_llrs(path, llrs.shape[1], raw=raw, scale=0.125, negate=True)
    assert np.array_equal(got, -stored / 8)


@pytest.mark.parametrize("write", [table, *map(BINARIES.get, ["npy", "mat", "mat v7.3"])])
@seeded
@given(llrs=captures())
def test_frames_may_be_columns_or_wrapped(path, write, llrs):
    n = llrs.shape[1]
    assert np.array_equal(read(path, write(llrs.T), n, layout="columns")[0], llrs)
    assert np.array_equal(read(path, write(llrs.reshape(n, -1)), n, layout="flat")[0], llrs)


@pytest.mark.parametrize("form", BINARIES)
@seeded
@given(llrs=captures(), share=st.floats(0, 1))
def test_a_binary_file_cut_short_is_refused_or_still_right(path, form, llrs, share):
    content = BINARIES[form](llrs)
    try:
        got = read(path, content[: int(share * len(content))], llrs.shape[1])[0]
    except InputError:
        return
    assert np.array_equal(got, llrs)


@settings(seeded, max_examples=100)
@given(
    llrs=captures(),
    junk=st.sampled_from(["", "x", "NaN", "n/a", "#N/A", "#DIV/0!", "1.2.3", "1_0", "1+2j", "--1"]),
    separator=st.sampled_from(",; \t"),
    data=st.data(),
)
def test_a_damaged_cell_is_refused_at_its_line(path, llrs, junk, separator, data):
    cells = np.vstack([llrs, llrs]).astype(object)
    row, column = (data.draw(st.integers(0, size - 1)) for size in cells.shape)
    cells[row, column] = junk
    with pytest.raises(InputError, match=f", line {row + 1}: "):
        read(path, table(cells, separator), llrs.shape[1])


@pytest.mark.parametrize(("separator", "spell"), [(",", str), (" ", str), (";", comma)])
def test_a_stream_on_one_very_long_line_loses_nothing(path, separator, spell):
    llrs = np.random.default_rng(0).normal(0, 4, (1100, 64))
    path.write_text(table(llrs.reshape(1, -1), separator, spell))
    assert np.array_equal(read_llrs(path, 64), llrs)


@pytest.mark.parametrize(("offset", "value"), [(176, 0), (176, 200), (145, 8)])
def test_a_damaged_mat_file_does_not_crash_its_library(path, offset, value):
    content = bytearray(saved(savemat, {"y": np.ones((2, 3)), "snr": 4.0}))
    content[offset] = value  # the values' type code, or the flag for an imaginary part
    with pytest.raises(InputError, match="the file is damaged"):
        read(path, bytes(content), 3)


def test_skipped_lines_are_reported(path):
    path.write_bytes("Température\na;b;c\n1,5;2;-3\n".encode("cp1252"))
    with pytest.warns(UserWarning, match="lines 1 to 2 are read as headings"):
        assert read_llrs(path, 3).tolist() == [[1.5, 2, -3]]


REFUSALS = {
    "the file is empty": ("", {}),
    "holds no numbers": ("a,b,c\n", {}),
    "line 1: a row has 4 values, but a frame needs 3": ("5 2 3 4\n5 6 7 8\n", {}),
    "add --by-column": ("5 2\n3 4\n5 6\n", {}),
    "a column has 2 values": ("5 2 3\n4 5 6\n", {"layout": "columns"}),
    "7 values make 2 frames of 3 and leave 1": ("5 2 3 4 5 6 7\n", {}),
    "line 2: line 1 has a decimal point and line 2 a comma": ("1.5;2;3\n1,500;2;3\n", {}),
    "line 1: this row may be column numbers or LLRs": ("0,1,2\n4,5,6\n", {}),
    "line 1: '1,5' may be one value or two": ("1,5\n2,5\n3,5\n", {"layout": "flat"}),
    "line 1: column x10 stands before x2": ("x1,x10,x2\n4,5,6\n", {}),
    "line 3: value 1 is 'a'": ("a,b,c\n4,5,6\na,b,c\n4,5,6\n", {}),
    "line 3: the first of 4 columns should number this row 1": (",a,b,c\n0,4,5,6\n2,4,5,6\n", {}),
    "line 1: the file ends inside brackets": ("[[4, 5, 6], [7, 8, 9]", {}),
    "LLR 1 of frame 1 is NaN": (saved(np.save, [[1, 2, 3], [1, np.nan, 3]]), {}),
    "demodulate first": (saved(np.save, np.ones(3) + 1j), {}),
    "uint8 values have no sign": (saved(np.save, np.ones(3, np.uint8)), {}),
    "the array is empty": (saved(np.save, np.ones((0, 3))), {}),
    "the header promises": (saved(np.save, np.ones(3)) * 2, {}),
    "add --raw float32": (np.ones(3, np.float32).tobytes(), {}),
    "13 bytes are no whole number of float32": (bytes(13), {"raw": "float32"}),
    "this is npy, not bare samples": (saved(np.save, np.ones(4)), {"raw": "float32"}),
    "this is text, not bare samples": ("4 5 6\n7 8 9\n", {"raw": "int8"}),
}


@pytest.mark.parametrize("says", REFUSALS)
def test_a_refusal_names_the_file_the_line_and_the_cause(path, says):
    content, form = REFUSALS[says]
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{re.escape(says)}"):
        read(path, content, 3, **form)


@pytest.mark.parametrize(
    "form", [{"raw": "uint7"}, {"layout": "tall"}, {"scale": 0}, {"scale": float("nan")}]
)
def test_bad_arguments_are_refused(path, form):
    with pytest.raises(InputError, match=f"{next(iter(form))} must be"):
        read_llrs(path, 3, **form)
