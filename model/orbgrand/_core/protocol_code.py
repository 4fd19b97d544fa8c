"""Codes whose frames are more than one plain word: with a line code, parity bits or any length."""

from collections.abc import Callable
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .code import Code, Framing
from .errors import InputError
from .lean_code import LeanCode
from .types import Bits


class ProtocolCode(LeanCode):
    """The frames of `plain` with a parity bit in each message byte, or as NRZI levels, or both.

    `n`, `k`, `h`, `g` and `offset` are those of the frames as sent. So `k` counts the bits that are
    free: no parity bit, but NRZI's first level, which comes last. A message is still `plain`'s.
    """

    def __init__(self, sent: Code, plain: Code, has_parity: bool, is_nrzi: bool) -> None:
        super().__init__(sent)
        self._plain, self._has_parity, self._is_nrzi = LeanCode(plain), has_parity, is_nrzi

    @cached_property
    def message_positions(self) -> tuple[int, ...] | None:
        return None if self._is_nrzi else self._plain.message_positions

    def encode(self, message: ArrayLike) -> Bits:
        """Take messages, and start NRZI from level 0. Or take the k free bits."""
        if np.shape(message)[-1:] == (self.k,):
            return super().encode(message)
        free = bits = self._words(message, self._plain.k, "a message")
        if self._has_parity:
            free = np.delete(bits, np.s_[7::8], axis=-1)
        words = super().encode(np.insert(free, free.shape[-1], 0, -1) if self._is_nrzi else free)
        if (self.message(words) != bits).any():
            raise InputError(f"{self.name}: a byte of the message has the wrong parity")
        return words

    def message(self, codeword: ArrayLike) -> Bits:
        words = self._words(codeword, self.n, "a codeword")
        if self._is_nrzi:
            words = (words[..., :-1] == words[..., 1:]).view(np.uint8)
        return self._plain.message(words[..., : self._plain.n])

    @cached_property
    def _unframed(self) -> Code:
        n = self.n - self._framing.fillers
        return LeanCode(Code.from_parity_check(self.h[: n - self.k, :n], self.name))


class AnyLengthCode(Code):
    """A CRC over whatever length each frame has. Whatever needs one length is refused."""

    def __init__(self, name: str, lengths: range, make: Callable[[int], Code]) -> None:
        self.name, self.lengths, self._make = name, lengths, make
        self._made: dict[int, Code] = {}
        self._framing = Framing(
            lowest_bit_first=self.of_length(lengths[0])._framing.lowest_bit_first
        )

    def of_length(self, n: int) -> Code:
        """Return the code whose frames have one of `lengths`."""
        if n not in self._made:
            code = self._make(n)
            self._made[n] = code if isinstance(code, LeanCode) else LeanCode(code)
        return self._made[n]

    def refuse(self) -> NoReturn:
        """Say that one length is needed."""
        raise InputError(
            f"{self.name} has no one length, which only decoding can do without; write n and k in "
            "place of any"
        )

    def __getattr__(self, name: str) -> NoReturn:
        if name in ("n", "k", "h", "g", "offset"):
            self.refuse()
        raise AttributeError(name)

    def __repr__(self) -> str:
        return f"<Code {self.name}>"


def lengths_of(code: Code) -> range:
    """Return the lengths that a frame may have."""
    return code.lengths if isinstance(code, AnyLengthCode) else range(code.n, code.n + 1)


def of_length(code: Code, n: int | None = None) -> Code:
    """Return the code of the frames of one of those lengths, by default the shortest."""
    return code.of_length(n or code.lengths[0]) if isinstance(code, AnyLengthCode) else code


def is_nrzi(code: Code) -> bool:
    """Whether a frame holds line levels."""
    return isinstance(one := of_length(code), ProtocolCode) and one._is_nrzi


def message_bits(code: Code) -> int:
    """Return the length of a message."""
    return code._plain.k if isinstance(code, ProtocolCode) else code.k
