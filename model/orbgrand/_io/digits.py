"""Hard bits from text: as 0 and 1, or in hexadecimal. The first row says which."""

import re

from .._core.errors import InputError
from .lengths import Lengths
from .llr_format import MIXED_ORDER, LlrFormat
from .rows import Row, quoted
from .source import Source

_BITS = re.compile("[01]+")
_TRUTHS = {"true": "1", "false": "0"}
_HEX = re.compile("[0-9a-f]+")
_MARK = re.compile(r"\*|0x")
_BYTE_MARKS = re.compile(r"(?:[0-9a-f]{2}[:-])+[0-9a-f]{2}")
# Frames, even damaged ones, that would pass for words of a heading.
_LIKE_HEX = re.compile(r"\*[0-9a-f]{2}|(?=.*\d)(?=\S{8})[0-9a-f]*\S?[0-9a-f]*$", re.I)
_TURNED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_SURELY_BITS = 128  # ones; hexadecimal has had a larger digit by then


class WrongLengthError(InputError):
    """A row that is no whole frame. `is_short` if it could be one that was cut off."""

    is_short = False


def looks_hexadecimal(text: str) -> bool:
    """Whether a line starts like a frame in hexadecimal, and unlike a heading."""
    cells = re.findall(r"[^\s,;|\"']+", text.lower())
    if len({cell[0] for cell in cells}) > 1 and all(re.fullmatch("[0-9a-f]{2}", c) for c in cells):
        return True
    if not cells or (len(cells) > 1 and cells[0].isdecimal()):  # a title may start with a date
        return False
    return bool(_LIKE_HEX.match(cells[0]) or (len(cells) == 1 and _BYTE_MARKS.fullmatch(cells[0])))


class Digits:
    """Gives each row a cell for each bit."""

    def __init__(self, source: Source, lengths: Lengths, form: LlrFormat) -> None:
        self._source, self._lengths = source, lengths
        self._is_flat, self._lowest_first = form.layout == "flat", form.lowest_bit_first
        self._is_hex, self._first_line = False, 0
        self._may_be_bits = True  # nothing but the length has spoken for hexadecimal
        self._zeros = self._ones = 0
        self.notes: list[str] = []

    def is_frame(self, text: str) -> bool:
        """Whether a line is hexadecimal of a frame's length."""
        digits = _hex_digits(text.replace(",", " ").replace(";", " ").split())
        return bool(digits and self._fitting(len(digits)) and not re.match(r"\w0\W+\w1\W", text))

    def bits(self, row: Row) -> Row:
        """Return the row as bits. What is no bit is left for the numbers' parser to name."""
        if not row.cells:
            return row
        if not self._first_line:
            self._first_line, self._is_hex = row.line, self._starts_hex(row)
        if self._is_hex and self._lowest_first is None:
            cause = f"{MIXED_ORDER}, so hexadecimal is ambiguous"
            raise self._source.error(f"{cause}; write the frames as 0 and 1", row.line)
        if self._is_hex:
            return row._replace(cells=list(self._from_hex(row)))
        if _BITS.fullmatch(joined := "".join(row.cells)) and all(row.cells):
            return row._replace(cells=list(joined))
        if (digits := _hex_digits(row.cells)) and len(digits) > 3 and not self._are_values(row):
            if not _is_mostly_bits(digits):
                cause = f"the row is hexadecimal, but line {self._first_line} reads as bits"
                raise self._source.error(f"{cause}; start each frame with 0x", row.line)
            cause = f"{digits.strip('01')[0]!r} is no bit"
            raise self._source.error(f"{cause}; mend it, or start hexadecimal with 0x", row.line)
        cells = [_TRUTHS.get(cell.lower(), cell) for cell in row.cells]
        return row._replace(cells=[b for c in cells for b in (c if _BITS.fullmatch(c) else [c])])

    def _are_values(self, row: Row) -> bool:
        return len(row.cells) in self._lengths and "".join(row.cells).isdecimal()

    def _starts_hex(self, row: Row) -> bool:
        if _MARK.match(row.cells[0].lower()):
            return True
        digits = _hex_digits(row.cells)
        if digits is None:
            return looks_hexadecimal(" ".join(row.cells)) and not _is_mostly_bits(row.cells[0])
        fits_bits = self._is_flat or len(digits) in self._lengths
        fits_hex = len(digits) > 1 and bool(self._fitting(len(digits)))
        if not _BITS.fullmatch(digits):
            if self._are_values(row) and not fits_hex:
                return False
            return len(digits) > 1 and not (fits_bits and _is_mostly_bits(digits))
        if fits_hex and not self._is_flat:
            self.notes.append(
                "the digits are read as bits, though as hexadecimal they would make a frame too; "
                "for that, start each frame with 0x"
                if fits_bits
                else f"line {row.line} is read as hexadecimal, since its {len(digits)} digits "
                "make no frame as bits"
            )
        return fits_hex and not fits_bits

    def _from_hex(self, row: Row) -> str:
        digits = _hex_digits(row.cells)
        if digits is None:
            raise self._not_hex(row)
        if self._may_be_bits:
            self._doubt(row, digits)
        fitting = [4 * len(digits)] if self._is_flat else self._fitting(len(digits))
        if len(fitting) > 1:
            cause = f"{len(digits)} hexadecimal digits may be {' or '.join(map(str, fitting))} bits"
            raise self._source.error(f"{cause}; write the frames as 0 and 1", row.line)
        if not fitting or (self._lowest_first and len(digits) % 2):
            raise self._wrong_length(row, len(digits))
        spare = 4 * len(digits) - fitting[0]
        if self._lowest_first:
            digits = bytes.fromhex(digits).translate(_TURNED).hex()
        bits = f"{int(digits, 16):0{4 * len(digits)}b}"
        frame = bits[: fitting[0]] if self._lowest_first else bits[spare:]
        if frame.count("1") != bits.count("1"):
            raise self._source.error(
                f"the number is too large for a frame of {len(frame)} bits; put the {spare} spare "
                f"bits {'highest in the last byte' if self._lowest_first else 'first'}, as 0",
                row.line,
            )
        return frame

    def _doubt(self, row: Row, digits: str) -> None:
        """Rows of n / 4 bits have the length of hexadecimal frames, but not their digits."""
        self._may_be_bits = bool(_BITS.fullmatch(digits) and not _MARK.match(row.cells[0].lower()))
        self._zeros, self._ones = self._zeros + digits.count("0"), self._ones + digits.count("1")
        if self._may_be_bits and self._ones > max(_SURELY_BITS, self._zeros // 3):
            raise self._source.error(
                "the rows have the length of frames in hexadecimal, but no digit above 1; "
                "start each with 0x, or add --flat if they are one stream of bits",
                row.line,
            )

    def _fitting(self, count: int) -> list[int]:
        """Return the lengths that are written with this many digits."""
        if self._lowest_first and count % 2:
            return []
        if self._lengths.is_range and 4 * count in self._lengths:
            return [4 * count]
        most = 4 * count
        return [
            n
            for n in range(most - (7 if self._lowest_first else 3), most + 1)
            if n in self._lengths
        ]

    def _wrong_length(self, row: Row, count: int) -> WrongLengthError:
        remedy = "check the code's length, and give a --code for each length"
        if row.line != self._first_line:
            remedy = "mend the row, or give a --code for each length"
        error = WrongLengthError(
            *self._source.error(
                f"{count} hexadecimal digits are {4 * count} bits, but a frame needs "
                f"{self._lengths}; {remedy}",
                row.line,
            ).args
        )
        error.is_short = 4 * count < self._lengths.longest and row.line != self._first_line
        return error

    def _not_hex(self, row: Row) -> InputError:
        for cell in row.cells:
            if not _HEX.fullmatch(_MARK.sub("", cell.lower(), 1)):
                cause = f"{quoted(cell)} is not hexadecimal; mend it, or skip columns with --keep N"
                return self._source.error(cause, row.line)
        cause = "the groups of hexadecimal digits are not whole bytes; write two digits for each"
        return self._source.error(f"{cause}, or skip columns with --keep N", row.line)


def _hex_digits(cells: list[str]) -> str | None:
    """Return the digits of one number, or of groups of whole bytes, without their marks."""
    groups = [cell.lower() for cell in cells]
    if len(groups) == 1 and _BYTE_MARKS.fullmatch(groups[0]):
        groups = re.split("[:-]", groups[0])
    if all(re.fullmatch("0x..?", group) for group in groups) and len(groups) > 1:
        groups = [group[2:].zfill(2) for group in groups]
    groups = [group.removeprefix("*").removeprefix("0x") for group in groups]
    if not (groups and all(map(_HEX.fullmatch, groups))):
        return None
    return "".join(groups) if len(groups) == 1 or not any(len(g) % 2 for g in groups) else None


def _is_mostly_bits(digits: str) -> bool:
    return 4 * (digits.count("0") + digits.count("1")) >= 3 * len(digits) and "1" in digits
