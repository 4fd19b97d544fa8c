"""What a run comes to: its counts, and notes on what may have spoilt them."""

import numpy as np

from orbgrand import Decoding, Engine, Status
from orbgrand._analysis import limit_matters, limit_note, overconfidence_note
from orbgrand._core.product_code import ProductCode

from ..._terminal import remark


class Tally:
    """The sums over all chunks so far."""

    def __init__(self) -> None:
        self.frames = self._queries = self._cycles = self._at_limit = 0
        self._counts = np.zeros(len(Status), np.int64)
        self._expected_wrong = self._failures_at_limit = 0.0

    def add(self, chunk: Decoding) -> None:
        """Count a chunk."""
        self.frames += len(chunk)
        self._counts += np.bincount(chunk.status, minlength=len(Status))
        self._expected_wrong += chunk.p_error[chunk.status == Status.DECODED].sum()
        self._queries += int(chunk.queries.sum())
        self._cycles += chunk.cycles or 0
        # Only the limit makes ORBGRAND abandon a frame, on a board too old to say so too.
        cut = chunk.status == Status.ABANDONED if chunk.at_limit is None else chunk.at_limit
        self._at_limit += int(cut.sum())
        failures = np.where(chunk.status == Status.DECODED, chunk.p_error, 1)
        self._failures_at_limit += failures[cut].sum()

    def remark_on(self, engine: Engine, engine_name: str) -> None:
        """Print the notes."""
        abandoned, searches = self._counts[Status.ABANDONED], engine._searches()
        failures = self._expected_wrong + self.frames - self._counts[Status.DECODED]
        if isinstance(engine.code, ProductCode):
            if abandoned:
                remark(
                    "note", "a block that did not converge is marked abandoned; see --iterations"
                )
            if self._cycles:
                remark(
                    "note", "the cycles are the core's, on rows and columns; the host interleaved"
                )
        elif self._at_limit and (abandoned or limit_matters(self._failures_at_limit, failures)):
            share = self._failures_at_limit / failures
            effect = f"with {share:.1%} of the erased, abandoned and predicted wrong ones"
            remark(
                "note", limit_note(self._at_limit, self.frames, effect, searches[0][1], engine_name)
            )
        for code, options in searches:
            if note := overconfidence_note(code, options):
                remark("note", note)

    def __str__(self) -> str:
        frames, counts, wrong = self.frames, self._counts, self._expected_wrong
        return (
            f"{frames:,} frame{'s' * (frames != 1)}: {counts[Status.DECODED]:,} decoded "
            f"({wrong:,.{2 * (wrong < 100)}f} predicted wrong), "
            f"{counts[Status.ERASED]:,} erased, {counts[Status.ABANDONED]:,} abandoned; "
            f"{self._queries / frames:,.1f} queries a frame"
            + (f"; {self._cycles:,} cycles." if self._cycles else ".")
        )
