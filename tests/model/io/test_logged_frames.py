"""Frames as receivers log them: of several lengths, after timestamps, in hexadecimal, packed."""

import re

import numpy as np
import pytest
from openpyxl import Workbook

from orbgrand import InputError, make_code, read_llrs, transmit
from orbgrand._io import LlrFormat, hex_strings, open_llrs

pytestmark = pytest.mark.filterwarnings("ignore:.*read as (a )?heading")

ROWS = [[1.5, -2.25, 3.5], [-4.5, 0.5, 6.5, -7.5, 8.5], [9.5, -1.5, 2.5, 0.25]]
MODE_S = make_code("crc:112,88,poly=0x1fff409")
X25 = make_code("crc:88,72,name=CRC-16/X-25")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log"


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def as_lists(frames):
    return [frame.tolist() for frame in frames]


def bits(path, content, n, **form):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return [(frame < 0).astype(int).tolist() for frame in read_llrs(path, n, hard_bits=0.1, **form)]


@pytest.mark.parametrize("lengths", [{3, 4, 5}, range(3, 100)], ids=["set", "range"])
@pytest.mark.parametrize(
    "text",
    [
        lines(ROWS),
        lines(ROWS, " "),
        lines(ROWS, ";").replace(".", ","),
        str(ROWS),
        lines(row + [""] * (5 - len(row)) for row in ROWS),
        ",0,1,2,3,4\n" + lines([i, *row] for i, row in enumerate(ROWS)),
        ",a,b,c,d,e\n" + lines([i, *row] for i, row in enumerate(ROWS)),
    ],
    ids=["commas", "blanks", "decimal commas", "list", "padded", "data frame", "named"],
)
def test_rows_keep_their_own_lengths(path, lengths, text):
    path.write_text(text)
    assert as_lists(read_llrs(path, lengths)) == ROWS


def test_padding_is_zero_and_each_frame_is_reversed_on_its_own(path):
    path.write_text(lines(ROWS))
    with open_llrs(path, range(2, 9), LlrFormat(centre=0.5, reverse="frame")) as file:
        assert (file.held_lengths, file.lengths(1, 9).tolist()) == ((3, 4, 5), [5, 4])
        assert file.read(2, 9).tolist() == [[-0.25, 2, -2, 9, 0]]


@pytest.mark.parametrize(
    ("text", "n", "form", "says"),
    [
        (lines(ROWS), {3, 4}, {}, "line 2: the row has 5 values, but a frame needs 3 or 4"),
        (lines(ROWS), 3, {}, "line 2: the row has 5 values.*crc:any"),
        (lines(ROWS), 5, {"layout": "flat"}, "drop --flat if each row is a frame"),
        (lines(ROWS), {3, 4}, {"layout": "flat"}, "where frames of several lengths end"),
        ("1.5,2,3,4\n,2,3,4\n", {3, 4}, {}, "line 2: the row's values start otherwise"),
        ("1.5\t2\t3\t4\n\t2\t3\t4\n", {3, 4}, {}, "line 2: the row's values start otherwise"),
        ("a,1,2,4\nb\nc,1,2,4\n", 3, {"keep": 1}, "line 2: the row has 0 values after the 1 kept"),
        ("a,1,2,4\n", 3, {"keep": 2}, "line 1: the row has 2 values.*--keep"),
        (lines([t, 5.5, 6, 7] for t in (10, 20, 35)), 3, {}, "add --keep 1"),
        ("time,a\n12:00:01,lost\n12:00:02,4,5,6\n", 3, {"keep": 1}, "line 2: "),
        ("12:00:01,5.5,6,7\n", 3, {}, "line 1: .*add --keep N"),
    ],
)
def test_rows_that_are_no_frames_get_no_advice_that_would_shift_them(path, text, n, form, says):
    path.write_text(text)
    with pytest.raises(InputError, match=says) as caught:
        read_llrs(path, n, **form)
    assert not re.search("add --(flat|drop-partial)", str(caught.value))


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", " ", "|"])
@pytest.mark.parametrize(
    "kept",
    [
        ["2026-03-01T12:00:01.250Z", "007"],
        ["1772366401.250000", "-1e3"],
        ["2026-03-01 12:00:01", "Küste 北"],
        ["[12:00:01]", 'a "b", c; d'],
        ["", "x"],
    ],
    ids=range(5),
)
def test_kept_columns_come_back_as_written(path, separator, kept):
    def spelled(cell):
        needs_quotes = '"' in cell or (separator == " " and (" " in cell or not cell))
        return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell

    rows = [["time", "where", "a", "b", "c"], *([*map(spelled, kept), *row] for row in ROWS)]
    path.write_text(lines(rows, separator), "utf-8")
    llrs, found = read_llrs(path, {3, 4, 5}, keep=2)
    assert (as_lists(llrs), found.tolist()) == (ROWS, [kept] * 3)
    with open_llrs(path, {3, 4, 5}, LlrFormat(keep=2)) as file:
        assert (file.kept_names, file.kept(2, 5).tolist()) == (("time", "where"), [kept])


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("12:00:01 1,5 2,5 -3\n", "12:00:01"),
        ("12:00:01 1.5,2.5,-3\n", "12:00:01"),
        ("12:00:01,250 1.5 2.5 -3\n", "12:00:01,250"),
        ("7 [1.5, 2.5, -3]\n", "7"),
        ("time,0,1,2\n7,1.5,2.5,-3\n", "7"),
    ],
)
def test_a_stamp_may_be_set_off_otherwise_than_the_values(path, text, kept):
    path.write_text(text)
    assert as_lists(read_llrs(path, 3, keep=1)) == [[[1.5, 2.5, -3]], [[kept]]]


def test_arrays_and_workbooks_have_columns_to_keep_too(path):
    rows = [[1772366401.25, 1.5, -2], [1772366402.5, 3, 4]]
    expected = [[[1.5, -2], [3, 4]], [["1772366401.25"], ["1772366402.5"]]]
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for save in (book.save, lambda file: np.save(file, rows)):
        with path.open("wb") as file:
            save(file)
        assert as_lists(read_llrs(path, 2, keep=1)) == expected


SPELLINGS = {
    "plain": lambda data: data.hex(),
    "capitals": lambda data: data.hex().upper(),
    "spaced": lambda data: data.hex(" "),
    "words": lambda data: data.hex(" ", -2),
    "colons": lambda data: data.hex(":"),
    "commas": lambda data: data.hex(","),
    "0x": lambda data: f"0x{data.hex()}",
    "C": lambda data: "{" + ", ".join(map(hex, data)) + "}",
    "AVR": lambda data: f"*{data.hex()};",
    "quoted": lambda data: f'"{data.hex()}"',
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("heading", ["", "frame\n"])
@pytest.mark.parametrize(("code", "order"), [(MODE_S, "big"), (X25, "little")], ids=["S", "X-25"])
def test_hexadecimal_frames_are_the_protocols_bytes(path, spelling, heading, code, order):
    sent = transmit(code, 0, 40)[0]
    packed = np.packbits(sent, axis=1, bitorder=order)
    for first in range(0, 40, 4):  # whatever digits a file starts with
        text = "".join(SPELLINGS[spelling](row.tobytes()) + "\n" for row in packed[first:])
        assert bits(path, heading + text, code) == sent[first:].tolist()
    assert bits(path, packed.tobytes(), code, raw="bits") == sent.tolist()


def test_the_catalogues_check_value_is_a_codeword(path):
    (frame,) = bits(path, b"123456789".hex() + "6e90", X25)
    assert X25.encode(X25.message(frame)).tolist() == frame


@pytest.mark.parametrize("n", [5, 26, 63, 64])
@pytest.mark.parametrize("is_reflected", [False, True])
def test_words_are_read_as_they_are_written(path, n, is_reflected):
    words = np.random.default_rng(n).integers(0, 2, (9, n), np.uint8)
    path.write_text("\n".join(hex_strings(words, is_reflected)))
    with open_llrs(path, n, LlrFormat(hard_bits=0.1, lowest_bit_first=is_reflected)) as file:
        assert np.array_equal(file.stored(0, 9), words)


def test_the_length_tells_bits_from_hexadecimal(path):
    assert bits(path, "0110\n", 4) == [[0, 1, 1, 0]]
    with pytest.warns(UserWarning, match="read as hexadecimal"):
        assert bits(path, "10\n2f\n", 8) == [[0, 0, 0, 1, 0, 0, 0, 0], [0, 0, 1, 0, 1, 1, 1, 1]]
    with pytest.warns(UserWarning, match="read as bits.*start each frame with 0x"):
        assert bits(path, "0110\n", {4, 16}) == [[0, 1, 1, 0]]
    assert bits(path, "01\n10\n00\n11\n", 8, layout="flat") == [[0, 1, 1, 0, 0, 0, 1, 1]]


def test_a_log_of_two_lengths_keeps_its_stamps(path):
    path.write_text("time,frame\n12:00:01,*a5;\n12:00:02,*f00f;\n")
    llrs, kept = read_llrs(path, range(8, 99), hard_bits=0.1, keep=1)
    assert [np.packbits(frame < 0).tobytes().hex() for frame in llrs] == ["a5", "f00f"]
    assert kept.tolist() == [["12:00:01"], ["12:00:02"]]


@pytest.mark.parametrize(
    ("text", "n", "says"),
    [
        ("ab12cd34\nab12cd\nab12cd34\n", 32, "line 2: 6 hexadecimal digits are 24 bits"),
        ("ab12cd34\nab12cd\n", 32, "line 2: the last row is shorter.*--drop-partial"),
        ("ab12cd3456\nab12cd34\n", 32, "line 1: 10 hexadecimal digits"),
        ("ab12cx34\nab12cd34\n", 32, "line 1: 'ab12cx34' is not hexadecimal"),
        ("ab 12 cd 34\nab 2 c 34\n", range(8, 99), "line 2: .*not whole bytes"),
        ("141 72 64 214\n", range(8, 99), "line 1: "),
        ("*ab12cd34;;checked\n", 32, "line 1: .* is not hexadecimal"),
        ("0xff\n", 7, "too large for a frame of 7 bits"),
        ("0x7f\n", {7, 8}, "may be 7 or 8 bits"),
        ("01101201\n01101001\n", range(8, 99), "line 1: '2' is no bit"),
        ("00000000\nab12cd34\n", range(8, 99), "line 2: .*line 1 reads as bits"),
        ("01101001\n" * 40, 32, "no digit above 1"),
    ],
)
def test_digits_that_are_no_frame_are_refused_at_their_line(path, text, n, says):
    with pytest.raises(InputError, match=says):
        bits(path, text, n)


@pytest.mark.parametrize("text", ["*8d4840d6;\n", "8d4840d6\n", "ad4840d6\n", "0x8d4840d6\n"])
def test_hexadecimal_without_its_flag_names_the_flag(path, text):
    path.write_text(text)
    with pytest.raises(InputError, match="--hard-bits"):
        read_llrs(path, 32)


@pytest.mark.parametrize("n", [26, 63])
@pytest.mark.parametrize("frames", [1, 8, 21, 63])
@pytest.mark.filterwarnings("ignore:.*0 fills the last")
def test_packed_frames_may_run_on_or_be_padded(path, n, frames):
    sent = np.random.default_rng(frames).integers(0, 2, (frames, n))
    for axis in (None, 1):
        assert bits(path, np.packbits(sent, axis).tobytes(), n, raw="bits") == sent.tolist()
    turned = np.packbits(sent, bitorder="little").tobytes()
    assert bits(path, turned, n, raw="bits", reverse="bytes") == sent.tolist()


def test_packed_bits_need_their_flag_and_whole_frames(path):
    with pytest.raises(InputError, match="leave 8"):
        bits(path, bytes([200, 1, 2]), 16, raw="bits")
    with pytest.raises(InputError, match="this is text"):
        bits(path, "*8d4840d6202cc371c32ce0576098;\n" * 14, 112, raw="bits")
    with pytest.raises(InputError, match="needs --hard-bits"):
        read_llrs(path, 8, raw="bits")


@pytest.mark.parametrize("separator", ["\n", ",", None], ids=["column", "row", "raw"])
def test_a_stream_is_cut_by_the_lengths_given_for_it(path, separator):
    values = np.concatenate(ROWS)
    path.write_bytes(separator.join(map(str, values)).encode() if separator else values.tobytes())
    form = LlrFormat(raw=None if separator else "float64")
    with open_llrs(path, {3, 4, 5}, form, np.array([3, 5, 4])) as file:
        assert file.is_stream
        assert file.read(1, 5).tolist() == [ROWS[1], [*ROWS[2], 0]]
    with open_llrs(path, {3, 4, 5}, form, 4) as file:
        assert np.array_equal(file.read(0, 5), values.reshape(3, 4))
    with pytest.raises(InputError, match="need 11"), open_llrs(path, {3, 4}, form, np.r_[3, 4, 4]):
        pass
