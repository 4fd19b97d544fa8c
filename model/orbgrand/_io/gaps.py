"""Blank lines in a file of one value a line, where each may stand for a value that was lost."""

from .._core.errors import InputError
from .source import Source


class Gaps:
    """Blank lines are harmless if they follow every value alike, or every frame."""

    def __init__(self, source: Source, n: int, *, is_live: bool) -> None:
        self._source, self._n = source, n
        self._is_live = is_live  # so that the count of all values cannot clear a blank line
        self._usual: dict[bool, tuple[int, int]] = {}  # within and between frames: size, last line
        self._leading = self._strays = self._blanks = 0
        self._splits_frame = False
        self._stray = 0  # the first blank line that is out of pattern

    def see(self, index: int, blanks: int, line: int) -> None:
        """Take note of the blank lines before the value of this number."""
        if not index:
            self._leading = line - 1 if blanks else 0
            return
        self._blanks += blanks
        is_between = index % self._n == 0
        usual, where = self._usual.setdefault(is_between, (blanks, line - 1))
        if blanks != usual:
            self._stray = self._stray or (line - 1 if blanks > usual else where)
            if self._is_live:
                raise self._error(self._stray)
            self._strays += 1 + max(blanks - usual - 1, 0)
            self._splits_frame |= not is_between

    def check(self, total: int, may_be_cut: bool, headings: list[int]) -> list[str]:
        """Refuse a whole file whose frames a blank line may have shifted. Return any note."""
        left = total % self._n
        # Whole frames show that nothing is lost, unless a frame's worth is, or the end is too.
        may_hide = self._splits_frame and (min(self._strays, self._blanks) >= self._n or may_be_cut)
        if self._stray and (left or may_hide):
            raise self._error(self._stray)
        if self._leading and left == self._n - 1:
            raise self._error(self._leading)
        if headings and left == self._n - 1:
            raise self._source.error(
                "the frames lack one value, and this line may be it; mend the value, or start the "
                "line with # if it is a heading",
                headings[-1],
            )
        return [f"line {self._stray} is blank, and is skipped"] * self._splits_frame

    def _error(self, line: int) -> InputError:
        return self._source.error(
            "the line is blank, and a value lost here would shift every later frame; write 0 for "
            "an unknown bit, or delete the line if it stands for none",
            line,
        )
