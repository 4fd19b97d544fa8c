"""What one run of the instrument counts."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Counts:
    """`right` and `wrong` are the frames in each of `OddsBins`. An abandoned frame is wrong."""

    abandoned: int
    bit_errors: int
    queries: int
    right: tuple[int, ...]
    wrong: tuple[int, ...]
    at_limit: int | None = None  # None from a board that is too old to say
    cycles: int | None = field(default=None, compare=False)  # the model has none

    @property
    def frames(self) -> int:
        return sum(self.right) + sum(self.wrong)
