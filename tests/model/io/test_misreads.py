"""Files that could be read as other values or frames than were meant: right, or refused."""

import numpy as np
import pytest

from orbgrand import InputError, make_code, read_llrs, stream_llrs, transmit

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


@pytest.mark.parametrize("order", ["C", "F"])  # NumPy's and MATLAB's
@pytest.mark.parametrize("separator", ["", ",", "\n"])
def test_the_checks_tell_how_columns_lie_in_a_stream(path, order, separator):
    form = {"layout": "columns", "raw": None if separator else "float64"}
    LLRS.T.ravel(order).tofile(path, separator)
    assert np.array_equal(read_llrs(path, CODE, **form), LLRS)
    for unfit in (16, make_code("rlc:16,8,seed=1")):
        with pytest.raises(InputError, match="no parity checks show in what order"):
            read_llrs(path, unfit, **form)
    LLRS[0].tofile(path, separator)
    assert np.array_equal(read_llrs(path, 16, **form), LLRS[:1])


@pytest.mark.parametrize("n", [[16, 20], range(9, 100)])
def test_columns_are_frames_where_a_row_would_make_one_too(path, n):
    np.savetxt(path, LLRS.T)
    assert np.array_equal(read_llrs(path, n, layout="columns"), LLRS)
    path.write_text(path.read_text() + "1.5 " * 16 + "\n" + "1.5 " * 16)
    with pytest.raises(InputError, match=r"line 17: .* drop --by-column"):
        read_llrs(path, n, layout="columns")


@pytest.mark.parametrize("stamps", [np.arange(20), np.arange(20) // 2 / 8, [1.7e9, 1.7e9 + 1]])
def test_a_timestamp_is_no_bit_of_a_frame_of_any_length(path, stamps):
    code, llrs = make_code("crc:any,poly=0x13"), LLRS[: len(stamps)]
    np.savetxt(path, np.c_[stamps, llrs], "%.3f")
    assert np.array_equal(read_llrs(path, code, keep=1)[0], llrs)
    for read in (read_llrs, stream_llrs):
        with pytest.raises(InputError, match="as a timestamp does and no LLR; add --keep"):
            list(read(path, code))


def test_bytes_are_refused_if_the_codes_differ_in_their_bit_order(path):
    codes = [make_code("crc:24,8,name=CRC-16/X-25"), CODE]
    path.write_text("0x8d4840\n")
    for given in (codes, codes[::-1]):
        for raw in (None, "bits"):
            with pytest.raises(InputError, match="only some of the codes send a byte's lowest"):
                read_llrs(path, given, hard_bits=0.1, raw=raw)
    path.write_text("01" * 8)
    assert (read_llrs(path, codes, hard_bits=0.1)[0] < 0).tolist() == [0, 1] * 8


def test_packed_frames_that_may_be_padded_are_not_read_live(path):
    bits, form = LLRS[:16, :15] < 0, {"raw": "bits", "hard_bits": 0.1}
    np.packbits(bits).tofile(path)
    with pytest.raises(InputError, match="padded to whole bytes; add --flat"):
        list(stream_llrs(path, 15, **form))
    assert np.array_equal(np.vstack(list(stream_llrs(path, 15, layout="flat", **form))) < 0, bits)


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
