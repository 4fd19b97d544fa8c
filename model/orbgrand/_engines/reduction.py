"""From a code's frames to the linear code that a decoder searches, and back.

Offsets and masks turn the signs of LLRs. Filler bits and known positions are left out, and unknown
ones are eliminated from the checks. So no engine has to guess them, or can turn one.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._core import gf2
from .._core.code import Code
from .._core.errors import InputError
from .._core.lean_code import LeanCode
from .._core.limits import CERTAIN_LLR
from .._core.marks import Marks
from .._core.masks import frame_offsets
from .._core.product_code import ProductCode
from .._core.protocol_code import ProtocolCode
from .._core.results import Decoding, Status
from .._core.types import Bits, Ints, Reals


class Reduction:
    """`linear` is the code to search. Marks past the frame's end are for longer codes."""

    def __init__(self, code: Code, marks: Marks | None = None) -> None:
        self.code, self.linear, marks = code, code.linear, marks or Marks()
        self._n = n = code.linear.n
        self._unknown = np.array(sorted(at for at in marks.unknown if at < n), np.int64)
        self._known = np.array(sorted(at for at in marks.known if at < n), np.int64)
        self._bits = np.array([marks.known[at] for at in self._known], np.uint8)
        self._searched: slice | Ints = slice(n)
        self._is_marked = bool(self._unknown.size or self._known.size)
        # A product's rows and columns are all of one code, so there the marks only set LLRs.
        self._is_eliminated = self._is_marked and not isinstance(code, ProductCode)
        if self._is_eliminated:
            self._eliminate()

    def to_linear(self, llrs: Reals, check_mask: ArrayLike | None) -> tuple[Reals, Bits | None]:
        """Return the LLRs for `linear`, and the offsets and masks taken off them, if any."""
        if check_mask is None and self.linear is self.code:
            if self._is_marked:
                llrs = llrs.copy()
                llrs[:, self._unknown], llrs[:, self._known] = (
                    0,
                    CERTAIN_LLR * (1 - 2.0 * self._bits),
                )
            return llrs, None
        offsets = frame_offsets(self.code, check_mask, 1 if check_mask is None else len(llrs))
        signs = 1 - 2 * self._with_known(offsets)[:, self._searched].view(np.int8)
        return np.ascontiguousarray(llrs[:, self._searched] * signs), offsets

    def as_sent(self, linear: Decoding, llrs: Reals, offsets: Bits | None, gain: float) -> Decoding:
        """Turn the results for `to_linear(llrs)` into those of the frames."""
        result = linear if offsets is None else self._whole(linear, offsets, gain)
        differs = (llrs < 0).view(np.uint8) ^ result.codeword
        differs[:, self._unknown] = differs[:, self._n :] = 0
        return replace(result, corrected=differs.sum(axis=1, dtype=np.uint32).astype(np.int64))

    def _eliminate(self) -> None:
        """Solve the checks for the unknown positions first, and for the known ones last."""
        name, unknown = self.code.name, len(self._unknown)
        self._searched = np.setdiff1d(np.arange(self._n), np.r_[self._unknown, self._known])
        order, free = np.r_[self._unknown, self._searched, self._known], len(self._searched)
        rows, pivots = gf2.row_reduce(np.ascontiguousarray(self.linear.h[:, order]))
        solved = sum(pivot < unknown + free for pivot in pivots)
        if pivots[:unknown] != list(range(unknown)):
            raise InputError(
                f"{name}: some words differ only at the {unknown} unknown positions, so no decoder "
                "can tell them apart; mark fewer"
            )
        if solved - unknown in (0, free):
            left = "no check for the other bits" if solved == unknown else "only one word"
            raise InputError(f"{name}: the marked positions leave {left}; mark fewer")
        self._recovery, checks = np.split(rows[:solved, unknown : unknown + free], [unknown])
        self._solved, self._of_known = order[pivots[:solved]], rows[:, unknown + free :]
        self.linear = LeanCode(Code.from_parity_check(checks, name))

    def _with_known(self, offsets: Bits) -> Bits:
        """Add the codeword that gives each offset the known bits."""
        if not (self._is_eliminated and self._known.size):
            return offsets
        needed = gf2.multiply(offsets[:, self._known] ^ self._bits, self._of_known.T)
        if needed[:, len(self._solved) :].any():
            raise InputError(f"no frame of {self.code.name} has those known bits; check them")
        offsets = offsets.copy()
        offsets[:, self._known] = self._bits
        offsets[:, self._solved] ^= needed[:, : len(self._solved)]
        return offsets

    def _whole(self, linear: Decoding, added: Bits, gain: float) -> Decoding:
        offsets = self._with_known(added)
        # The zero word looks like an unused place, but has a probability or precedes a used one.
        is_used = linear.candidates.any(axis=2) | (linear.p_candidate > 0)
        is_used[:, 0] |= linear.status != Status.ABANDONED
        is_used = np.logical_or.accumulate(is_used[:, ::-1], axis=1)[:, ::-1]
        codeword, candidates = (
            self._words(linear.codeword) ^ offsets,
            self._words(linear.candidates),
        )
        bit_llrs = None
        if linear.bit_llrs is not None:
            bit_llrs = np.full(codeword.shape, CERTAIN_LLR)
            bit_llrs[:, self._searched] = linear.bit_llrs
            bit_llrs[:, self._unknown] = gain * _votes(linear, candidates[:, :, self._unknown])
            bit_llrs = np.where(offsets, -bit_llrs, bit_llrs)
        message = linear.message
        if self._is_eliminated or isinstance(self.code, ProtocolCode):
            message = self.code.message(codeword ^ added ^ self.code.offset)  # without the mask
        return replace(
            linear,
            codeword=codeword,
            message=message,
            candidates=candidates ^ offsets[:, None] * is_used[:, :, None],
            bit_llrs=bit_llrs,
        )

    def _words(self, searched: Bits) -> Bits:
        words = np.zeros((*searched.shape[:-1], self.code.n), np.uint8)
        words[..., self._searched] = searched
        if self._unknown.size:
            words[..., self._unknown] = gf2.multiply(searched, self._recovery.T)
        return words


def _votes(decoding: Decoding, bits: Bits) -> Reals:
    """Return the LLRs of frames x L x m bits of the list. What is not in it counts for both."""
    rest = decoding.p_not_in_list[:, None] / 2 + np.finfo(float).tiny
    zero, one = (np.einsum("fl,flm->fm", decoding.p_candidate, each) for each in (1 - bits, bits))
    llrs: Reals = np.log(zero + rest) - np.log(one + rest)
    return llrs
