"""Files that could be read as other values or frames than were meant: right, or refused."""

import numpy as np
import pytest

from orbgrand import InputError, make_code, read_llrs, transmit

CODE = make_code("ebch:16,11")
LLRS = transmit(CODE, 5, 20)[1].round(2)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "capture"


def column(llrs=LLRS):
    return list(map(str, llrs.ravel()))


@pytest.mark.parametrize("lost", [[0], [1], [5], [16], [32], [100, 101], range(40, 200, 10)])
@pytest.mark.parametrize("form", [{}, {"drop_partial": True}, {"layout": "flat"}])
@pytest.mark.parametrize("end", ["\n", "\n\n"])
def test_a_value_lost_from_a_column_is_refused_at_its_line(path, lost, form, end):
    path.write_text(end.join("" if i in lost else value for i, value in enumerate(column())))
    with pytest.raises(InputError, match=r"line (\d+): the line is blank") as caught:
        read_llrs(path, 16, **form)
    line = int(str(caught.value).split("line ")[1].split(":")[0])
    assert 1 <= line - lost[0] * len(end) <= 4
    assert "--drop-partial" not in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "\n\n".join(column()),
        "\n\n".join("\n".join(column(frame)) for frame in LLRS),
        "".join(
            f"# frame {i}\n" * (i % 3) + "\n".join(column(f)) + "\n" for i, f in enumerate(LLRS)
        ),
    ],
    ids=["after each value", "after each frame", "comments"],
)
def test_lines_that_stand_for_no_value_are_skipped(path, text):
    path.write_text(text)
    assert np.array_equal(read_llrs(path, 16), LLRS)
    path.write_text(text.rstrip().rpartition("\n")[0])
    with pytest.warns(UserWarning, match="dropped"):
        assert np.array_equal(read_llrs(path, 16, drop_partial=True), LLRS[:-1])


@pytest.mark.parametrize("first", ["x", "about 3", ",ok", "NaN,ok"])
def test_a_damaged_first_value_is_not_passed_over_as_a_heading(path, first):
    path.write_text("\n".join(["llr", first, *column()[1:]]))
    with pytest.raises(InputError, match="line 2: "):
        read_llrs(path, 16, drop_partial=True)


@pytest.mark.parametrize("place", [1, 5])
def test_a_blank_line_among_whole_frames_lost_nothing(path, place):
    path.write_text("\n".join([*column()[:place], "", *column()[place:]]))
    with pytest.warns(UserWarning, match=f"line {place + 1} is blank"):
        assert np.array_equal(read_llrs(path, 16), LLRS)


@pytest.mark.parametrize("spec", ["bch:63,51", "ebch:64,51", "crc:64,56,poly=0x107", "polar:64,48"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda values: np.delete(values, 100),
        lambda values: np.delete(values, len(values) // 2),
        lambda values: np.delete(values, 100)[:-20],
        lambda values: np.insert(values, 100, 1.0),
        lambda values: values[25:],
    ],
    ids=["lost early", "lost halfway", "lost and cut", "added", "started late"],
)
def test_a_partial_frame_is_not_dropped_if_the_frames_are_shifted(path, spec, damage):
    code = make_code(spec)
    llrs = transmit(code, 6, 300)[1].astype("<f4")
    damage(llrs.ravel()).tofile(path)
    with pytest.raises(InputError, match="lost or added before the end"):
        read_llrs(path, code, raw="float32", drop_partial=True)
    llrs.ravel()[:-1].tofile(path)
    with pytest.warns(UserWarning, match="dropped"):
        assert np.array_equal(read_llrs(path, code, raw="float32", drop_partial=True), llrs[:-1])


@pytest.mark.parametrize(
    "text",
    [
        '"-2,582",-480,"3,529"\n',
        "-2,582;-480;3,529\n",
        "-2,582\t-4\t3,529\n",
        "-2,582\n-480\n3,529\n",
        "-2.582;-480;3.529\n",
        '"-2,582","1,234,567",4\n',
        '"-2,582.5",-480,3\n',
        "-2 582;-480;3 529\n",
        "-2'582;-480;3'529\n",
    ],
)
def test_thousands_separators_are_never_taken_for_decimal_marks(path, text):
    path.write_text(text)
    with pytest.raises(InputError, match=r"line 1: .*thousands separator"):
        read_llrs(path, 3)


def test_three_decimals_are_still_decimals(path):
    path.write_text("-2,582;-4;3,529\n0,125;1;2\n")
    assert read_llrs(path, 3).tolist() == [[-2.582, -4, 3.529], [0.125, 1, 2]]
    path.write_text("-2.582,-4,3.529\n")
    assert read_llrs(path, 3).tolist() == [[-2.582, -4, 3.529]]
    path.write_text("-2,582;-4,000;3,529\n")
    with pytest.warns(UserWarning, match="read as a decimal mark"):
        assert read_llrs(path, 3).tolist() == [[-2.582, -4, 3.529]]


def test_columns_are_refused_where_a_file_has_none(path):
    LLRS.T.tofile(path)
    with pytest.raises(InputError, match="bare samples have no columns"):
        read_llrs(path, 16, raw="float64", layout="columns")
    path.write_text(",".join(column(LLRS.T)))
    with pytest.raises(InputError, match="--by-column"):
        read_llrs(path, 16, layout="columns")


@pytest.mark.parametrize("row", ["{},{}", "{};{}", "{}\t{}", "{},,{}", '{},"{}"'])
@pytest.mark.parametrize("remarks", [["ok"], ["weak signal", "", ""], ["", "fade at 3 s"]])
@pytest.mark.filterwarnings("ignore:.*read as a heading")
def test_a_column_of_remarks_is_left_out(path, row, remarks):
    rows = (row.format(value, remarks[i % len(remarks)]) for i, value in enumerate(column()))
    path.write_text("\n".join([row.format("llr", "remark"), *rows]))
    with pytest.warns(UserWarning, match="words beside the values"):
        assert np.array_equal(read_llrs(path, 16), LLRS)


@pytest.mark.parametrize("row", ["{} ok", "ok,{}"])
def test_other_words_beside_every_value_are_named(path, row):
    path.write_text("\n".join(map(row.format, column())))
    with pytest.raises(InputError, match="words beside its numbers"):
        read_llrs(path, 16)
