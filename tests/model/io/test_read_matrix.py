"""Matrices in each format and dialect, as people save them, whole and damaged."""

import io
import re

import h5py
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.sparse import csc_array, save_npz

from orbgrand import Code, InputError, make_code
from orbgrand._io.alist import format_alist
from orbgrand._io.matrix import read_code

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=10)
H = np.array([[1, 1, 1, 0, 1, 0, 0], [0, 1, 1, 1, 0, 1, 0], [1, 1, 0, 1, 0, 0, 1]], np.uint8)
H_ALIST = """\
7 3
3 4
2 3 2 2 1 1 1
4 4 4
1 3 0
1 2 3
1 2 0
2 3 0
1 0 0
2 0 0
3 0 0
1 2 3 5
2 3 4 6
1 2 4 7
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("matrix") / "matrix.dat"  # the name tells nothing


def read(path, content, generator=False, layout="auto"):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_code(path, generator, layout)


@st.composite
def matrices(draw):
    """Full rank, with no empty column."""
    n = draw(st.integers(4, 20))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    h = (rng.random((draw(st.integers(2, n - 1)), n)) < 0.4).astype(np.uint8)
    h[rng.integers(0, len(h), n), np.arange(n)] = 1
    assume(len(Code.from_parity_check(h).h) == len(h))
    return h


def table(h, separator=" ", spell=str, end="\n"):
    return end.join(separator.join(map(spell, row)) for row in h.tolist())


def alist(h, padded=True, largest=True, degrees=True, row_lists=True, separator=" "):
    sides = [[(np.flatnonzero(line) + 1).tolist() for line in side] for side in (h.T, h)]
    widths = [max(map(len, side)) for side in sides]
    lines = [h.shape[::-1], *[widths] * largest]
    lines += [list(map(len, side)) for side in sides] * degrees
    for side, width in list(zip(sides, widths, strict=True))[: 1 + row_lists]:
        lines += [ones + [0] * (width - len(ones)) * padded for ones in side]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


def saved(save, *args, **kwargs):
    stream = io.BytesIO()
    save(stream, *args, **kwargs)
    return stream.getvalue()


def save_v73(stream, h, sparse=False):
    """As MATLAB lays it out: HDF5 after a 512-byte header, columns first."""
    with h5py.File(stream, "w", userblock_size=512) as file:
        if sparse:
            node, columns = file.create_group("H"), csc_array(h.astype(float))
            node.update(data=columns.data, ir=columns.indices, jc=columns.indptr)
            node.attrs["MATLAB_sparse"] = len(h)
        else:
            node = file.create_dataset("H", data=h.T.astype(float))
        node.attrs["MATLAB_class"] = np.bytes_("double")


TEXTS = {
    "blanks": table,
    "commas": lambda h: table(h, ", "),
    "tabs": lambda h: table(h, "\t"),
    "semicolons": lambda h: table(h, ";", lambda bit: f"{bit},0"),
    "no separator": lambda h: table(h, ""),
    "transposed": lambda h: table(h.T, ""),
    "quoted": lambda h: table(h, ",", lambda bit: f'"{bit}"'),
    "booleans": lambda h: table(h == 1, ","),
    "sized": lambda h: f"{len(h)} {h.shape[1]}\n{table(h)}",
    "titled": lambda h: f"Parity-check matrix\n\n{table(h)}\n\n",
    "fenced": lambda h: f"```text\n{table(h)}\n```\n",
    "MATLAB ascii": lambda h: table(h, "", lambda bit: f"{bit:16.7e}"),
    "MATLAB display": lambda h: f"H =\n\n{table(h, '     ')}\n",
    "MATLAB brackets": lambda h: f"H = [{table(h, end='; ')}];",
    "MATLAB script": lambda h: "% checks\nH = [ ...\n" + table(h, ",", end="; % row\n") + "\n];\n",
    "Python": lambda h: str(h.tolist()),
    "NumPy repr": repr,
    "NumPy print": lambda h: str(h.astype(float)),
    "C": lambda h: "int H[][N] = {{" + table(h, ", ", end="},\n{") + "}};",
    "alist": alist,
    "alist unpadded": lambda h: alist(h, padded=False),
    "alist tabs": lambda h: alist(h, separator="\t"),
    "alist comments": lambda h: "# a code\n" + alist(h).replace("\n", " # remark\n\n"),
    "alist no row lists": lambda h: alist(h, padded=False, row_lists=False),
    "alist no degrees": lambda h: alist(h, degrees=False),
    "alist lists alone": lambda h: alist(h, padded=False, largest=False, degrees=False),
    "alist columns alone": lambda h: alist(h, degrees=False, row_lists=False),
    "alist rows first": lambda h: alist(h.T),
}
BINARIES = {
    "npy": lambda h: saved(np.save, h),
    "npy Fortran": lambda h: saved(np.save, np.asfortranarray(h, ">f8")),
    "npz": lambda h: saved(np.savez_compressed, H=h == 1, G=1 - h, n=h.shape[1]),
    "npz sparse": lambda h: saved(save_npz, csc_array(h)),
    "mat": lambda h: saved(savemat, {"checks": h, "note": "text", "n": 7}, do_compression=True),
    "mat sparse": lambda h: saved(savemat, {"H": csc_array(h.astype(float))}),
    "mat v4": lambda h: saved(savemat, {"H": h.astype(float)}, format="4"),
    "mat v7.3": lambda h: saved(save_v73, h),
    "mat v7.3 sparse": lambda h: saved(save_v73, h, sparse=True),
}


@pytest.mark.parametrize("form", TEXTS)
@seeded
@given(
    h=matrices(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text_gives_the_matrix_written(path, form, h, encoding, end):
    assert np.array_equal(read(path, TEXTS[form](h).replace("\n", end).encode(encoding)).code.h, h)


@pytest.mark.parametrize("form", BINARIES)
@seeded
@given(h=matrices())
def test_binary_gives_the_matrix_written(path, form, h):
    assert np.array_equal(read(path, BINARIES[form](h)).code.h, h)


@pytest.mark.parametrize("form", [*BINARIES, "alist", "sized", "Python", "MATLAB brackets"])
@seeded
@given(h=matrices(), share=st.floats(0, 1))
def test_a_file_cut_short_is_refused_or_still_right(path, form, h, share):
    content = (TEXTS | BINARIES)[form](h)
    try:
        code = read(path, content[: int(share * len(content))]).code
    except InputError:
        return
    assert np.array_equal(code.h, h)


@settings(seeded, max_examples=150)
@given(h=matrices(), padded=st.booleans(), data=st.data())
def test_a_wrong_number_or_lost_line_never_changes_an_alist(path, h, padded, data):
    lines = [line.split() for line in alist(h, padded).splitlines()]
    line = data.draw(st.integers(1, len(lines) - 1))
    if data.draw(st.booleans()):
        del lines[line]
    else:
        place = data.draw(st.integers(0, len(lines[line]) - 1))
        lines[line][place] = str(data.draw(st.integers(0, 25)))
    try:
        code = read(path, "\n".join(map(" ".join, lines))).code
    except InputError:
        return
    assert np.array_equal(code.h, h)


def test_an_alist_is_written_in_full_and_keeps_empty_columns(path):
    assert format_alist(H) == H_ALIST
    unchecked = np.insert(H, 2, 0, axis=1)
    for text in (format_alist(unchecked), alist(unchecked, padded=False)):
        assert np.array_equal(read(path, text).code.h, unchecked)


def test_k_comes_from_the_rank(path):
    path.write_text(alist(np.vstack([H, H[0] ^ H[1]])))
    with pytest.warns(UserWarning, match="4 rows have rank 3"):
        assert make_code(path).k == 4


def test_messages_are_recovered_under_the_generator_given(path):
    g = np.array([np.roll([1, 1, 0, 1, 0, 0, 0], shift) for shift in range(4)])
    assert "if it is G, with k = 4, add --generator" in read(path, table(g)).notes[0]
    code = make_code(str(path), generator=True)
    assert np.array_equal(code.message(g), np.eye(4))


def test_an_array_is_picked_by_name(path):
    path.write_bytes(saved(np.savez, first=H, second=H[:2]))
    assert make_code(f"{path}:second").k == 5
    for spec in (path, f"{path}:third"):
        with pytest.raises(InputError, match="holds 'first', 'second'; pick one"):
            make_code(spec)


def test_a_tall_matrix_of_low_rank_needs_its_layout(path):
    text = table(np.vstack([H, H, H]))
    with pytest.raises(InputError, match="--matrix-layout"):
        read(path, text)
    assert [read(path, text, layout=layout).code.n for layout in ("rows", "columns")] == [7, 9]


def lying_npy(shape):
    header = {"descr": "|u1", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header) + bytes(21)


REFUSALS = {
    "the file is empty": "",
    "holds no matrix": "# nothing\n",
    "line 2: the row has 3 entries, but line 1 has 4": "1 1 0 1\n0 1 1\n",
    "line 2: column 3 holds '2'": "1 1 0 1\n0 1 2 1\n",
    "line 3: column 1 holds 'end'": "1 1 0 1\n0 1 1 1\nend\n",
    "line 1: column 2 holds 'O'": "1 O 0 1\n0 1 1 1\n",
    "line 1: the size is 3 x 4, but 2 rows": "3 4\n1 1 0 1\n0 1 1 1\n",
    "line 2: 'G =' stands outside the brackets": "H = [1 1 0; 0 1 1];\nG = [1 1 1];\n",
    "line 5: entry 9 is above 3": H_ALIST.replace("1 3 0", "1 9 0"),
    "line 14: the list of row 3 disagrees": H_ALIST.replace("1 2 4 7", "1 2 4 6"),
    "line 1: a 2,000,000,000 x 5 matrix is above the limit": "2000000000 5\n3 4\n",
    "above the limit of 4,096 positions": "10" * 2049 + "\n",
    "the header promises": lying_npy((10**9, 10**9)),
    "sparse indices are out of order": saved(
        np.savez, format="csc", shape=(2, 3), data=[1], indices=[0], indptr=[0, 9999, 1, 0]
    ),
    "holds object": saved(np.save, np.array([[1, None]])),
    "row 1, column 1 holds -1.0": saved(np.save, -1.0 * H),
    "reshape it to two dimensions": saved(np.save, np.stack([H, H])),
    "named G; add --generator": saved(savemat, {"G": H}),
    "257 checks, above the limit of 256; if it is a gen": table(np.eye(257, 260, dtype=int)),
    "compressed; unpack it": b"\x1f\x8b\x08\x00",
    "no matrix file": bytes(range(9)),
}


@pytest.mark.parametrize("says", REFUSALS)
def test_a_refusal_names_the_file_the_line_and_the_cause(path, says):
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{re.escape(says)}"):
        read(path, REFUSALS[says])
