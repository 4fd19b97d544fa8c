"""How well LLRs foretell their own parity checks.

With t the product of tanh(|LLR| / 2) over a check, the hard decision fails it with chance
(1 - t) / 2. So the checks give a likelihood for each factor that the LLRs could be multiplied by,
with no decoding. The checks of a frame are dependent, so their log-likelihoods are averaged, not
summed. By Jensen's and Markov's inequalities a factor then beats true LLRs by a margin of e with
probability below exp(-e), on any number of frames.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._core import gf2
from .._core.code import Code
from .._core.masks import frame_offsets, linear_llrs
from .._core.types import Reals

EVIDENCE = 14.0  # nats
OCTAVES = np.arange(-14.0, 15.0)


class CheckFit:
    """The checks of a sample. Side 0 is the LLRs as given, and side 1 is their negation."""

    def __init__(
        self, llrs: Reals, code: Code, check_mask: ArrayLike | None, noise_prior: float = 0.0
    ) -> None:
        self._real = (1 - noise_prior) * (1 - 1e-6)  # the share of frames that obey the checks
        llrs = linear_llrs(llrs, code, frame_offsets(code, check_mask, len(llrs)))
        self._h, self._sizes = code.linear.h, np.minimum(np.abs(llrs), 1e30)
        failed = gf2.multiply((llrs < 0).astype(np.uint8), self._h.T) == 1
        # Negation turns the checks of odd weight. Without one, the sign leaves no trace.
        self.failed = np.stack([failed, failed ^ (self._h.sum(axis=1) % 2 == 1)])
        self.coarse = np.array([self.at(octave) for octave in OCTAVES])
        self.best = float(self.coarse.max())

    def at(self, octave: float) -> Reals:
        """Return each side's log-likelihood over that of coin tosses, at a factor of 2^octave."""
        halves = self._sizes * 2.0 ** (octave - 1)
        bias = np.exp(np.log(np.maximum(np.tanh(halves), 1e-300)) @ self._h.T) * self._real
        fit: Reals = np.log1p(np.where(self.failed, -bias, bias)).mean(axis=2).sum(axis=1)
        return fit

    @property
    def side(self) -> int:
        """1 if the negation is clearly the better fit."""
        return int(self.coarse[:, 1].max() > self.coarse[:, 0].max() + EVIDENCE / 2)

    def best_octave(self) -> tuple[float, float]:
        """Return the octave that fits best on `side`, and its fit."""
        coarse = self.coarse[:, self.side]
        # Where no check fails the fit never stops rising, so take the nearest factor as good.
        good = OCTAVES[coarse > coarse.max() - 0.1]
        octaves = good[np.abs(good).argmin()] + np.arange(-0.875, 1, 0.125)
        fine = np.array([self.at(octave)[self.side] for octave in octaves])
        return float(octaves[fine.argmax()]), float(fine.max())

    def outdoes(self, other: float) -> bool:
        """Whether this reading of the frames fits far better than one with the fit `other`.

        The checks of misread frames are independent, so here each counts in full.
        """
        return self.best > 2 * other and (self.best - other) * len(self._h) > EVIDENCE
