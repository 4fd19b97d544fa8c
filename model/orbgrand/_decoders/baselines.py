"""The decoders that the paper sets ORBGRAND against. Each returns words and which it accepts."""

import numpy as np
from numpy.typing import NDArray

from .._codes import polar as _polar
from .._core import gf2
from .._core.code import Code, column_limbs
from .._core.errors import InputError, require_range
from .._core.jit import kernel
from .._core.limits import CERTAIN_LLR, MAX_LIST_SIZE
from .._core.types import Bits, Flags, Reals, Words

PAPER_LIST_SIZE = 8


def detect(llrs: Reals, code: Code) -> tuple[Bits, Flags]:
    """Correct nothing: accept the hard decision if it is a codeword."""
    hard = (llrs < 0).view(np.uint8)
    hard[:, code.linear.n :] = 0  # filler bits
    words = np.ascontiguousarray((hard ^ code.offset)[:, : code.linear.n])
    return hard, _are_codewords(words, column_limbs(code.linear, np.uint64))


class CaScl:
    """CRC-aided successive cancellation list decoding, with min-sum updates.

    Of the paths left at the end, it takes the most likely one whose CRC holds. If there is none, it
    returns the most likely path and does not accept it.
    """

    def __init__(self, code: Code, list_size: int = PAPER_LIST_SIZE) -> None:
        require_range("the list size", list_size, 1, MAX_LIST_SIZE)
        if not code.name.startswith("polar:"):
            raise InputError(f"CA-SCL needs a code such as polar:64,51,crc=6, not {code.name}")
        self._code, self._list_size = code, list_size
        self._frozen: Flags = gf2.multiply(code.g, _polar.transform(code.n)).sum(axis=0) == 0

    def decode(self, llrs: Reals) -> tuple[Bits, Flags]:
        """Decode frames x n natural-log LLRs."""
        # A hard decision that is a codeword has the metric 0 all the way, so it would win.
        words, accepted = detect(llrs, self._code)
        rest = np.flatnonzero(~accepted)
        finite = np.clip(llrs[rest], -CERTAIN_LLR, CERTAIN_LLR).astype(np.float32)
        paths = np.empty((len(rest), self._code.n, self._list_size), np.uint8)
        metrics = np.empty((len(rest), self._list_size), np.float32)
        _follow_paths(finite, self._frozen, paths, metrics)

        lists = np.ascontiguousarray(paths.swapaxes(1, 2))
        columns = column_limbs(self._code, np.uint64)
        checked = _are_codewords(lists.reshape(-1, self._code.n), columns)
        checked = checked.reshape(metrics.shape) & np.isfinite(metrics)
        best = np.lexsort((metrics, ~checked), axis=1)[:, 0]
        words[rest], accepted[rest] = lists[np.arange(len(rest)), best], checked.any(axis=1)
        return words, accepted


@kernel
def _are_codewords(words: Bits, columns: Words) -> Flags:
    result = np.ones(len(words), np.bool_)
    for limb in range(len(columns)):
        for row in range(len(words)):
            syndrome = np.uint64(0)
            for position in range(words.shape[1]):
                syndrome ^= columns[limb, position] & -np.uint64(words[row, position])
            result[row] &= syndrome == 0
    return result


Singles = NDArray[np.float32]


@kernel
def _follow_paths(llrs: Singles, frozen: Flags, paths: Bits, metrics: Singles) -> None:
    """Fill frames x n x L words and their metrics. A place with no path has an infinite metric.

    The tree's open node of s inputs has its LLRs in rows s to 2s of `soft`, and the word of its
    left sibling in the same rows of `left`; a path is a column. When paths fork these stay where
    they are, and `origin` says for each level in which column a path's ancestor stood.
    """
    frames, n, width = paths.shape
    levels = int(np.log2(n))
    soft, left = np.empty((2 * n, width), np.float32), np.empty((n, width), np.uint8)
    origin = np.empty((levels, width), np.uint32)
    bit = np.empty(width, np.uint8)
    rival = np.empty(width, np.float32)

    for frame in range(frames):
        word, metric = paths[frame], metrics[frame]
        for path in range(width):
            metric[path] = np.inf if path else 0
            for position in range(n):
                soft[n + position, path] = llrs[frame, position]

        for leaf in range(n):
            level = 0
            while level < levels and not leaf >> level & 1:
                level += 1
            if leaf:  # into a right child, whose left sibling's word has just been made
                size = 1 << level
                for path in range(width):
                    column = origin[level, path]
                    origin[level, path] = path
                    for row in range(np.uint64(size), np.uint64(2 * size)):
                        upper = soft[row + np.uint64(size), column]
                        lower = soft[row + np.uint64(2 * size), column]
                        left[row, path] = word[np.uint64(leaf - 2 * size) + row, path]
                        soft[row, path] = lower + upper * np.float32(1 - 2 * left[row, path])
            for below in range(level - 1, -1, -1):  # down the left children
                size = 1 << below
                for path in range(width):
                    origin[below, path] = path
                for row in range(np.uint64(size), np.uint64(2 * size)):
                    for path in range(width):
                        upper = soft[row + np.uint64(size), path]
                        lower = soft[row + np.uint64(2 * size), path]
                        soft[row, path] = np.copysign(min(abs(upper), abs(lower)), upper * lower)

            for path in range(width):
                llr = soft[1, path]
                bit[path] = (llr < 0) & ~frozen[leaf]
                rival[path] = metric[path] + abs(llr)
                if frozen[leaf] and llr < 0:
                    metric[path] = rival[path]
            # The best flipped decision takes the place of the worst path while it is better.
            while not frozen[leaf]:
                best = worst = 0
                for path in range(1, width):
                    best = path if rival[path] < rival[best] else best
                    worst = path if metric[path] > metric[worst] else worst
                if not rival[best] < metric[worst]:
                    break
                metric[worst], bit[worst] = rival[best], 1 - bit[best]
                rival[best] = rival[worst] = np.inf
                for below in range(levels):
                    origin[below, worst] = origin[below, best]

            for path in range(width):
                word[leaf, path] = bit[path]
            level = 0
            while leaf >> level & 1:  # up, joining each finished node to its left sibling
                size = 1 << level
                start = np.uint64(leaf + 1 - 2 * size)
                for path in range(width):
                    column = origin[level, path]
                    for row in range(np.uint64(size)):
                        right = word[start + np.uint64(size) + row, path]
                        word[start + row, path] = left[np.uint64(size) + row, column] ^ right
                level += 1
