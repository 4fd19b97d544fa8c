"""What a decoder returns."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .types import Bits, Flags, Ints, Reals


class Status(IntEnum):
    """How a frame ended."""

    DECODED = 0
    ERASED = 1  # a codeword was found, but `p_error` is above the threshold
    ABANDONED = 2  # none was found within the query limit, or a product did not converge
    TOO_SHORT = 3  # the core's stream ports only: the frame ended before its n-th LLR
    TOO_LONG = 4  # the core's stream ports only: the frame went on past its last beat
    UNKNOWN_CODE = 5  # the core's stream ports only: no code has been loaded under that number


@dataclass(frozen=True, kw_only=True)
class Decoding:
    """The results of a batch, one row a frame. L is the list size."""

    codeword: Bits  # frames x n: the most likely codeword found; the hard decision if none
    message: Bits  # frames x k
    p_error: Reals  # probability that `codeword` is wrong; 1 if none was found
    status: Bits  # a `Status`
    queries: Ints  # ORBGRAND's last place in its full pattern order, or the words that GCD tested
    candidates: Bits  # frames x L x n, most likely first; unused places are 0
    p_candidate: Reals  # frames x L; unused places are 0
    p_not_in_list: Reals
    bit_llrs: Reals | None = None  # frames x n, if asked for: a posteriori, or extrinsic
    llr_step: float | None = None  # fixed-point engines: natural-log size of one LLR code
    cycles: int | None = None  # `rtl`: clock cycles from the first LLR to the last result
    component_decodings: Ints | None = None  # product codes: the rows and columns decoded
    # The query limit ended the search. None for a product code, and from a board too old to say.
    at_limit: Flags | None = None
    # The positions that differ from the hard decision, filler bits and unknown positions aside.
    corrected: Ints | None = None
    # With several codes or lengths. Words and bit LLRs are then padded with 0 to the longest.
    length: Ints | None = None  # the bits of `codeword` before its padding
    code_index: Ints | None = None  # the frame's code, by its place among those given

    def __len__(self) -> int:
        return len(self.status)


def frame_status(found: Ints | Flags, erased: Flags) -> Bits:
    """Return each frame's `Status`."""
    status = np.where(erased, Status.ERASED.value, Status.DECODED.value)
    return np.where(found == 0, Status.ABANDONED.value, status).astype(np.uint8)
