"""What a fixed-point decoder returns: the model, the simulated RTL or a board."""

from dataclasses import dataclass

import numpy as np

from .code import Code
from .formats import Formats
from .results import Decoding
from .types import Bits, Flags, Ints


@dataclass(frozen=True, kw_only=True)
class CoreOutput:
    """The integers that leave the core, one row a frame. Odds are log2, in `Formats`."""

    status: Bits
    queries: Ints
    found: Ints  # how many places of the list are used
    words: Bits  # frames x L x n, most likely first; place 0 is the hard decision if none
    odds_wrong: Ints  # frames x L: against each word; `odds_max` in unused places
    odds_missing: Ints  # that the word sent is not in the list
    at_limit: Flags | None = None  # None from a board that is too old to say
    bit_llrs: Ints | None = None  # frames x n LLR codes, if asked for

    def decoding(self, code: Code, formats: Formats, cycles: int | None = None) -> Decoding:
        """Convert to probabilities."""
        used = np.arange(self.words.shape[1]) < self.found[:, None]
        codes = self.bit_llrs
        return Decoding(
            codeword=self.words[:, 0].copy(),
            message=code.message(self.words[:, 0]),
            p_error=formats.probability(self.odds_wrong[:, 0]),
            status=self.status,
            queries=self.queries,
            candidates=self.words if used.all() else self.words * used[:, :, None],
            p_candidate=formats.probability(-self.odds_wrong) * used,
            p_not_in_list=formats.probability(self.odds_missing),
            bit_llrs=None if codes is None else np.multiply(codes, formats.llr_step, dtype=float),
            llr_step=formats.llr_step,
            cycles=cycles,
            at_limit=self.at_limit,
        )
