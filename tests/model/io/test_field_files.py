"""Octave's saves, workbooks, stacked and complex arrays and masks: whole, damaged and oversized."""

import io
import math
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from scipy.io import savemat
from scipy.sparse import csc_array

from orbgrand import InputError, make_code, read_llrs
from orbgrand._io import open_llrs
from orbgrand_cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*read as (a )?heading")
seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)

H = make_code("hamming:7,4").h
LLRS = np.random.default_rng(0).normal(0, 6, (6, 7)).round(2)
STACK = LLRS.reshape(2, 3, 7)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def octave_variable(name, array):
    def spell(value):
        return f"({value.real},{value.imag})" if array.dtype.kind == "c" else str(value)

    kind = {"c": "complex ", "i": "int8 "}.get(array.dtype.kind, "")
    head = f"# name: {name}\n# type: {kind}matrix\n"
    if array.ndim > 2 or kind == "int8 ":
        head += f"# ndims: {array.ndim}\n {' '.join(map(str, array.shape))}\n"
        rows = array.reshape(-1, 1, order="F")
    else:
        head, rows = head + "# rows: {}\n# columns: {}\n".format(*array.shape), array
    return head + "".join(f" {' '.join(map(spell, row))}\n" for row in rows) + "\n\n"


def octave_text(llrs):
    others = (
        "# name: snr\n# type: scalar\n4\n\n\n"
        "# name: note\n# type: string\n# elements: 1\n# length: 5\nhello\n\n\n"
        "# name: old\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n"
    )
    variables = [octave_variable("H", H.astype(np.int8)), octave_variable("llr", llrs), others]
    return "".join(["# Created by Octave\n", *variables, octave_variable("llr", -LLRS)]).encode()


def hdf5(fill):
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        fill(file)
    return buffer.getvalue()


def as_records(array):
    if array.dtype.kind != "c":
        return array
    return np.rec.fromarrays([array.real, array.imag], names=["real", "imag"])


def octave_group(file, name, kind):
    group = file.create_group(name)
    group.attrs["OCTAVE_NEW_FORMAT"], group["type"] = np.uint8(1), np.bytes_(kind)
    return group


def octave_hdf5(llrs):
    def fill(file):
        octave_group(file, "llr", "matrix")["value"] = as_records(llrs.T)
        octave_group(file, "snr", "scalar")["value"] = 4.0
        sparse, value = csc_array(H), octave_group(file, "H", "sparse matrix").create_group("value")
        value["nr"], value["nc"], value["data"] = *H.shape, sparse.data[:, None] * 1.0
        value["ridx"], value["cidx"] = sparse.indices[:, None], sparse.indptr[:, None]

    return hdf5(fill)


def matlab_hdf5(llrs):
    def fill(file):
        dataset = file.create_dataset("llr", data=as_records(llrs.T), compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_("double")

    return hdf5(fill)


def saved(save, *arguments, **named):
    save(buffer := io.BytesIO(), *arguments, **named)
    return buffer.getvalue()


def workbook(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return repacked(saved(book.save))


def repacked(content, edit=lambda sheet: sheet):
    """Leave out the time of saving, so that the bytes are the same on every run."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for name in sorted(set(old.namelist()) - {"docProps/core.xml"}):
            part = edit(old.read(name)) if name.endswith("sheet2.xml") else old.read(name)
            new.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return out.getvalue()


SAVERS = {
    "npy": lambda llrs: saved(np.save, llrs),
    "npy by columns": lambda llrs: saved(np.save, np.asfortranarray(llrs)),
    "npz by columns": lambda llrs: saved(np.savez_compressed, llr=np.asfortranarray(llrs)),
    "mat": lambda llrs: saved(savemat, {"llr": llrs}),
    "mat v7.3": matlab_hdf5,
    "hdf5": lambda llrs: hdf5(lambda file: file.create_dataset("y", data=llrs)),
    "octave text": octave_text,
    "octave hdf5": octave_hdf5,
}
BOOK = workbook(llr=[[f"bit {i}" for i in range(7)], *LLRS.tolist()], H=H.tolist())


@pytest.mark.parametrize("kind", SAVERS)
def test_plain_stacked_and_complex_arrays_hold_the_same_frames(path, kind):
    for llrs in (LLRS, STACK, LLRS + 0j, STACK[:, None] + 0j):
        path.write_bytes(SAVERS[kind](llrs))
        assert np.array_equal(read_llrs(path, 7), LLRS)
    for llrs, says in [(LLRS + 1e-9j, "demodulate first"), (STACK.T, "its last dimension 7")]:
        path.write_bytes(SAVERS[kind](llrs))
        with pytest.raises(InputError, match=says), open_llrs(path, 7):
            pass


@pytest.mark.parametrize("kind", ["npy by columns", "mat v7.3", "hdf5"])
@seeded
@given(st.lists(st.integers(1, 4), min_size=2, max_size=4), st.integers(0, 255), st.integers(1, 40))
def test_any_chunk_of_a_stack_comes_in_numpys_order(path, kind, leading, first, count):
    stack = np.arange(math.prod(leading) * 3.0).reshape(*leading, 3)
    path.write_bytes(SAVERS[kind](stack))
    with open_llrs(path, 3) as file:
        first %= len(file)
        assert np.array_equal(file.read(first, count), stack.reshape(-1, 3)[first : first + count])


def test_complex_text_is_read_if_it_is_real(path):
    np.savetxt(path, LLRS + 0j)
    assert np.array_equal(read_llrs(path, 7), LLRS)
    path.write_text("1.5+0i,2-0i\n3+0i,4+0.5i\n")
    with pytest.raises(InputError, match=r"line 2: .*demodulate first"):
        read_llrs(path, 2)


@pytest.mark.parametrize("content", [octave_text(LLRS), octave_hdf5(LLRS), BOOK], ids=range(3))
def test_one_file_gives_both_the_code_and_the_llrs(path, content):
    path.write_bytes(content)
    assert np.array_equal(make_code(path).h, H)
    assert np.array_equal(read_llrs(path, 7), LLRS)
    with pytest.warns(UserWarning, match="like bits"):
        assert np.array_equal(read_llrs(f"{path}:H", 7), H)
    with pytest.raises(InputError, match="pick one as"):
        read_llrs(f"{path}:absent", 7)


def test_octaves_sparse_text_is_read(path):
    entries = "".join(f"{row + 1} {column + 1} 1\n" for column, row in np.argwhere(H.T))
    text = f"# name: H\n# type: sparse matrix\n# nnz: 12\n# rows: 3\n# columns: 7\n{entries}"
    path.write_text(text)
    assert np.array_equal(make_code(path).h, H)
    path.write_text(text.replace("\n1 1 1", "\n0 1 1"))
    with pytest.raises(InputError, match="outside its matrix"):
        make_code(path)


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        ([[4.5, 5, 6], [], [7, None, 9]], "line 3: value 2 is an empty cell"),
        ([[4.5, 5, 6], [7, "#DIV/0!", 9]], "line 2: value 2 is '#DIV/0!'"),
        ([[4.5, 5, 6], ["=A1", "=B1", "=C1"]], "a formula has no stored value"),
        ([["only", "words"]], "holds no numeric array"),
    ],
)
def test_a_sheets_faults_are_named(path, rows, says):
    path.write_bytes(workbook(data=rows))
    with pytest.raises(InputError, match=says):
        read_llrs(path, 3)


@pytest.mark.parametrize(
    ("content", "form"),
    [
        (LLRS.astype("<f4").tobytes()[:-8], {"raw": "float32"}),
        (LLRS.astype("<f4").tobytes()[:-9], {"raw": "float32"}),
        (saved(np.save, LLRS.ravel()[:-1]), {}),
        (saved(np.savetxt, LLRS)[:-60], {}),
        (saved(np.savetxt, LLRS[:5]) + b"1.5 -", {}),
        (saved(np.savetxt, LLRS[:5]) + b"-", {}),
        (saved(np.savetxt, LLRS.ravel()[:-3]), {}),
    ],
    ids=range(7),
)
def test_a_partial_last_frame_is_dropped_only_on_request(path, content, form):
    path.write_bytes(content)
    with pytest.raises(InputError, match="--drop-partial"):
        read_llrs(path, 7, **form)
    with pytest.warns(UserWarning, match="dropped"):
        assert read_llrs(path, 7, drop_partial=True, **form) == pytest.approx(LLRS[:5])


def test_columns_headed_in_another_order_are_reported(path):
    path.write_bytes(workbook(data=[["bit 2", "bit 1", "bit 0"], [4.5, 5, 6]]))
    with pytest.warns(UserWarning, match="column bit 2 stands before bit 1"):
        assert read_llrs(path, 3).tolist() == [[4.5, 5, 6]]


def test_a_short_row_in_the_middle_is_never_dropped(path):
    path.write_text("4 5 6\n7 8\n4 5 6\n")
    with pytest.raises(InputError, match="line 2"):
        read_llrs(path, 3, drop_partial=True)


def unwritten(shape, **layout):
    return hdf5(lambda file: file.create_dataset("llr", shape, "f8", **layout))


def in_sheet(rows):
    return repacked(BOOK, lambda sheet: sheet.replace(b"</sheetData>", rows + b"</sheetData>"))


@pytest.mark.parametrize(
    "make",
    [
        lambda: unwritten((10**6, 10**6, 7), chunks=(1, 1, 7)),
        lambda: unwritten((1, 7), chunks=(1 << 25, 7), maxshape=(None, 7), compression="gzip"),
        lambda: octave_text(LLRS).replace(b"rows: 6", b"rows: 999999999999", 1),
        lambda: b"# name: x\n# type: sparse matrix\n# nnz: 0\n# rows: 99999999999\n# columns: 7\n",
        lambda: in_sheet(b"<row>" + b"<c><v>1</v></c>" * 10**6 + b"</row>"),
        lambda: in_sheet(b'<row r="99999999999"><c><v>1</v></c></row>'),
    ],
    ids=range(6),
)
def test_a_small_file_cannot_ask_for_much(path, monkeypatch, make):
    monkeypatch.setattr("orbgrand._io.workbook._MAX_ROWS", 1000)  # the same refusal, sooner
    path.write_bytes(make())
    tracemalloc.start()
    with pytest.raises(InputError, match=r"limit|promises"):
        read_llrs(path, 7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def damaged(content, cut, changes):
    data = bytearray(content)
    for place, value in changes:
        data[int(place * (len(data) - 1))] = value
    return bytes(data[: round(cut * len(data))])


# Drawn from a seed, as Hypothesis favours small numbers and so would damage only the first bytes.
@st.composite
def damage(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    changes = [(rng.random(), rng.integers(256)) for _ in range(rng.integers(4))]
    return (1.0 if changes else rng.random()), changes


DAMAGED = {
    "octave text": lambda hit: hit(octave_text(STACK + 0j)),
    "octave hdf5": lambda hit: hit(octave_hdf5(STACK)),
    "workbook": lambda hit: hit(BOOK),
    "sheet": lambda hit: repacked(BOOK, hit),
    "stack": lambda hit: hit(SAVERS["npy by columns"](STACK + 0j)),
}


def succeeds_or_says_why(capsys, *arguments):
    status, lines = main(list(map(str, arguments))), capsys.readouterr().err.splitlines()
    faults = [line for line in lines if not line.startswith(("orbgrand: note", "orbgrand: warn"))]
    faults = [line for line in faults if not line.endswith(" queries a frame.")]
    assert (status, len(faults)) in [(0, 0), (2, 1)], lines


@pytest.mark.parametrize("kind", DAMAGED)
@seeded
@given(damage())
def test_damage_earns_one_line_and_status_2(path, capsys, kind, how):
    path.write_bytes(DAMAGED[kind](lambda content: damaged(content, *how)))
    succeeds_or_says_why(capsys, "decode", path, "--code", "hamming:7,4", "--drop-partial")
    succeeds_or_says_why(capsys, "code", path, "--brief")


@seeded
@given(damage())
def test_damaged_masks_and_bits_earn_the_same(path, capsys, how):
    np.save(llrs := path.with_name("llrs.npy"), LLRS)
    path.write_bytes(damaged(b"mask\n" + b"0x5\n" * 6, *how))
    succeeds_or_says_why(capsys, "decode", llrs, "--code", "hamming:7,4", "--check-mask", path)
    path.write_bytes(damaged(b"0110100\n" * 6, *how))
    succeeds_or_says_why(capsys, "decode", path, "--code", "hamming:7,4", "--hard-bits", "0.1")
