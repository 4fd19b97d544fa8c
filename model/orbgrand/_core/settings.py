"""How a run-time setting of the cores is declared.

Its field of the `settings` port, its register, its macros in the C header and its bits on the
serial link all follow from that. Places, offsets and bits never change once they are released.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class Setting:
    """A field of the `settings` port. In a new one, zero must mean what earlier releases did.

    meaning: for the C header and the datasheet.
    place: its turn in the port, from the low end. A new one takes the next.
    value: gives it from the `Options` and the `Formats`. Without one, it comes from the code.
    feature: what a board needs in order to take it, as "too old to take a ..." names that.
    """

    name: str
    meaning: str
    _: KW_ONLY
    place: int
    value: Callable[[Any, Any], int] | None = None
    feature: str | None = None


@dataclass(frozen=True, kw_only=True)
class ModeBit(Setting):
    """A bit of the register MODE."""

    bit: int


@dataclass(frozen=True, kw_only=True)
class Word(Setting):
    """A setting with a register of its own, at this byte offset. Declare one of its three kinds."""

    offset: int
    reset: int = 0


@dataclass(frozen=True, kw_only=True)
class OddsWord(Word):
    """Signed log2 odds. What is written saturates at the core's width."""


@dataclass(frozen=True, kw_only=True)
class FieldWord(Word):
    """An unsigned number in the low `bits`, which the header calls `field`. Any value is valid."""

    field: str
    bits: int
    fraction_bits: int = 0


@dataclass(frozen=True, kw_only=True)
class CheckedWord(Word):
    """An unsigned number whose `bits` depend on the `CoreConfig`, and which APPLY checks."""

    bits: Callable[[Any], int]
