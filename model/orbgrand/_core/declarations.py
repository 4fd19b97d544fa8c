"""What an option is declared with. Its check, flag, stored form and hardware all follow from that.

Nothing here or in `options` may import NumPy, since `--help` reads both.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from numbers import Real
from typing import Any, NamedTuple

from .errors import InputError, require_range
from .settings import Setting


class _Default:
    """A default, which only its type tells from the same value given."""


class _DefaultInt(_Default, int):
    pass


class _DefaultFloat(_Default, float):
    pass


class _DefaultStr(_Default, str):
    pass


_DEFAULT_TYPES = {int: _DefaultInt, float: _DefaultFloat, str: _DefaultStr}


def is_given(value: object) -> bool:
    """Whether a user chose this value of an option, in Python or by its flag.

    Every flag's default is marked as such. In `Options` the `tunable` ones are, and stay so through
    `replace` and pickling.
    """
    return not (value is None or value is False or isinstance(value, _Default))


class Whole(NamedTuple):
    """The whole numbers from `low` to `high`."""

    metavar: str
    low: int
    high: int

    def check(self, title: str, value: Any) -> None:
        require_range(title, value, self.low, self.high)


class Number(NamedTuple):
    """The real numbers for which `holds` is true. A refusal gives the title and then the `rule`."""

    metavar: str
    rule: str
    holds: Callable[[Any], bool]

    def check(self, title: str, value: Any) -> None:
        if not (isinstance(value, Real) and self.holds(value)):
            raise InputError(f"{title} {self.rule}, not {value!r}")


class Choice(NamedTuple):
    """Some words, and what each means."""

    meanings: dict[str, str]

    def check(self, title: str, value: Any) -> None:
        _require_one_of(title, value, *self.meanings)


class Switch:
    """On or off."""

    def check(self, title: str, value: Any) -> None:
        _require_one_of(title, value, True, False)


def _require_one_of(title: str, value: object, *choices: object) -> None:
    if value not in choices:
        raise InputError(f"{title} must be {' or '.join(map(repr, choices))}, not {value!r}")


class Group(Enum):
    """What an option is about. Every command that decodes has the flags of SEARCH."""

    SEARCH = auto()
    REFINED = auto()
    BIT_LLRS = auto()
    PRODUCT = auto()


@dataclass(frozen=True)
class Option:
    """A run-time option.

    default: what earlier releases did, since a stored campaign that lacks the option had that.
    title: its name in a refusal.
    meaning: whole sentences, for `--help` and for the docstring of `Options`.
    tunable: whether a code may put in a default of its own. The others' are of their plain types.
    phrase: how a heading or a refusal names a value other than the default, which fills any {}.
    is_refined: which values only ORBGRAND on the float engine has.
    settings: what carries it into a core.
    """

    default: Any
    title: str
    values: Whole | Number | Choice | Switch
    meaning: str
    _: KW_ONLY
    group: Group = Group.SEARCH
    tunable: bool = False
    phrase: str | None = None
    is_refined: Callable[[Any], bool] = lambda _: False
    settings: tuple[Setting, ...] = ()

    @property
    def not_given(self) -> Any:
        """The default, as `is_given` tells it from the same value given."""
        mark = _DEFAULT_TYPES.get(type(self.default))
        return mark(self.default) if mark else self.default

    def field(self) -> Any:
        """Return the field of `Options` that this declares."""
        default = self.not_given if self.tunable else self.default
        return field(default=default, metadata={Option: self})

    def check(self, value: object) -> None:
        """Refuse a value that the option cannot have."""
        if value is not self.default:
            self.values.check(self.title, value)

    @property
    def description(self) -> str:
        """The meaning, that of each choice, and the default."""
        choices = self.values.meanings.items() if isinstance(self.values, Choice) else ()
        sentences = [self.meaning, *(f"{word}: {meaning}." for word, meaning in choices)]
        if type(self.default) in _DEFAULT_TYPES:
            sentences.append(f"The default is {self.default}.")
        return " ".join(sentences)
