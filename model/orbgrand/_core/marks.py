"""Positions of a frame whose values say nothing, and those whose bits are certain."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .errors import InputError, require_range
from .limits import MAX_COMPONENT_N

Unknown = str | Iterable[int]
Known = str | Mapping[int, int]

_LAST = MAX_COMPONENT_N**2 - 1
_SPAN = re.compile(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?")


@dataclass(frozen=True)
class Marks:
    """Positions count from 0, in the order sent."""

    unknown: frozenset[int] = frozenset()
    known: Mapping[int, int] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.unknown or self.known)

    def check_within(self, n: int) -> None:
        """Refuse a position that the longest frame lacks."""
        if (last := max([*self.unknown, *self.known], default=0)) >= n:
            kind = "known" if last in self.known else "unknown"
            raise InputError(
                f"the {kind} position {last} is past a frame's end; they count from 0 to {n - 1}"
            )


def checked_marks(unknown: Unknown | None, known: Known | None) -> Marks:
    """Take positions as "49-55,60" or as numbers, and bits as "0-4=10001,7=0" or as a mapping."""
    if not isinstance(unknown, Iterable | None) or not isinstance(known, str | Mapping | None):
        raise InputError(
            'give unknown as "49-55" or range(49, 56), and known as "0-1=10" or a dict'
        )
    places: list[Any] = [] if unknown is None else list(unknown)
    if isinstance(unknown, str):
        places = _positions(unknown, "unknown", "49-55 or 3,8-15")
    bits = _bits(known) if isinstance(known, str) else dict(known or {})
    for position in (*places, *bits):
        require_range("a marked position", position, 0, _LAST)
    if any(bit not in (0, 1) for bit in bits.values()):
        raise InputError("a known bit must be 0 or 1")
    if both := bits.keys() & places:
        raise InputError(f"position {min(both)} is both known and unknown; mark it once")
    return Marks(frozenset(map(int, places)), {int(at): int(bit) for at, bit in bits.items()})


def _positions(text: str, kind: str, example: str) -> list[int]:
    positions: list[int] = []
    for part in text.split(","):
        span = _SPAN.fullmatch(part)
        if not span or (first := int(span[1])) > (last := int(span[2] or span[1])):
            raise InputError(f"cannot read the {kind} positions {text!r}; write them as {example}")
        require_range("a marked position", last, 0, _LAST)
        positions += range(first, last + 1)
    return positions


def _bits(text: str) -> dict[int, int]:
    example = "0-4=10001 or 0-4=10001,9=0"
    if not re.fullmatch(r"[^=]+=\s*[01]+\s*(?:,[^=]+=\s*[01]+\s*)*", text):
        raise InputError(f"cannot read the known bits {text!r}; write them as {example}")
    bits: dict[int, int] = {}
    for places, values in re.findall(r"([^=]+)=\s*([01]+)\s*,?", text):
        if len(positions := _positions(places, "known", example)) != len(values):
            raise InputError(
                f"{places}={values} has {len(values)} known bits for {len(positions)} positions; "
                "give one for each"
            )
        for position, bit in zip(positions, map(int, values), strict=True):
            if bits.setdefault(position, bit) != bit:
                raise InputError(f"position {position} is known as both 0 and 1; mark it once")
    return bits
