"""Decoding a product code: rows and columns in turn, with any component decoder.

This is all that a controller around a core has to do. It damps, adds, transposes and checks
parity; the component decoder makes the extrinsic LLRs and applies their gain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core.results import Decoding, Status
from .._core.types import Bits, Flags, Ints, Reals

Value = TypeVar("Value", bound=np.generic)


class Damping(NamedTuple):
    """What a pass's extrinsic LLRs are multiplied by, and then clipped to."""

    weight: float = 1.0
    cap: float = np.inf


@dataclass(frozen=True)
class Iterated:
    """How each block ended. Blocks are blocks x side x side, and lie as in their last pass.

    So one whose number of passes is even is transposed, until `turned` is applied.
    """

    words: Bits  # what its last pass decided
    prior: Reals  # what went into that pass
    extrinsic: Reals  # and what came out, times the gain
    converged: Flags
    passes: Ints
    queries: Ints

    def turned(self, blocks: NDArray[Value]) -> NDArray[Value]:
        """Return a copy in which each block whose last pass took columns is transposed."""
        result, by_columns = blocks.copy(), self.passes % 2 == 0
        result[by_columns] = blocks[by_columns].mT
        return result


def iterate(
    channel: Reals, h: Bits, decode_lines: Callable[[Reals], Decoding], passes: list[Damping]
) -> Iterated:
    """Decode the rows and then the columns of each block, until all are words of the checks `h`.

    `decode_lines` takes lines x side LLRs, and gives their scaled extrinsic LLRs as `bit_llrs`.
    Each pass is one batch, of the blocks that have not converged. There are at most `passes`.
    """
    # Imported here, so that a program waits for Numba only once it decodes.
    from .blocks import add_transposed, columns_are_words

    blocks, side, _ = channel.shape
    result = Iterated(
        words=np.empty(channel.shape, np.uint8),
        prior=np.empty(channel.shape),
        extrinsic=np.empty(channel.shape),
        converged=np.empty(blocks, bool),
        passes=np.empty(blocks, np.int64),
        queries=np.zeros(blocks, np.int64),
    )
    active, prior = np.arange(blocks), channel
    channel_after = np.ascontiguousarray(channel.mT), channel  # an odd pass, and an even one
    for number, damping in enumerate(passes, 1):
        lines = decode_lines(prior.reshape(-1, side))
        assert lines.bit_llrs is not None
        words, extrinsic = lines.codeword.reshape(prior.shape), lines.bit_llrs.reshape(prior.shape)
        result.queries[active] += lines.queries.reshape(-1, side).sum(axis=1)
        # A line that was not abandoned is a codeword, so only those across need checking.
        converged = columns_are_words(words, h)
        converged &= (lines.status != Status.ABANDONED).reshape(-1, side).all(axis=1)

        ended = converged | (number == len(passes))
        done = active[ended]
        result.words[done], result.prior[done] = words[ended], prior[ended]
        result.extrinsic[done] = extrinsic[ended]
        result.converged[done], result.passes[done] = converged[ended], number
        if ended.all():
            break
        active, places = active[~ended], np.flatnonzero(~ended)
        prior = add_transposed(channel_after[(number - 1) % 2], active, extrinsic, places, *damping)
    return result
