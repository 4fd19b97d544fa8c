"""Maximum likelihood, and the exact posterior of any decoder's words."""

import numpy as np

from orbgrand import Code, Options, Status, decode
from orbgrand._core.limits import MAX_QUERIES
from orbgrand._core.types import Bits, Reals

_MAXIMUM_LIKELIHOOD = Options(estimator="exact", order="sgrand", max_queries=MAX_QUERIES)


class ExactPosterior:
    """The most likely word of each frame, and from the trellis the chance that it is wrong."""

    def __init__(self, llrs: Reals, code: Code) -> None:
        best = decode(llrs, code, _MAXIMUM_LIKELIHOOD)
        self.words, self.least_error = best.codeword, best.p_error
        self.known = best.status != Status.ABANDONED  # the other frames have no figures
        self._llrs = llrs

    def p_error(self, words: Bits) -> Reals:
        """Return the chance that each of these codewords is wrong."""
        excess = np.maximum((self._llrs * (words.astype(np.int8) - self.words)).sum(axis=1), 0)
        wrong: Reals = self.least_error - (1 - self.least_error) * np.expm1(-excess)
        return wrong
