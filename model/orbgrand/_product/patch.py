"""A block's patch: the cells where its weakest rows cross its weakest columns.

The words of the product that are zero outside it are the product of two shortened components. That
code is small enough to reduce whole, as GCD does a line, and holds rivals of any shape.
"""

from typing import NamedTuple

import numpy as np

from .._core.jit import kernel, lean_kernel
from .._core.types import Ints, Reals, Words
from .._decoders.shared.exponential import exp_of_minus

WORD = 64  # cells in a machine word, and the most lines that a patch has each way
_LANES = 16  # the basis is padded to whole vectors
_SOFTNESS = 4.0  # a line is as weak as its sum of exp(-LLR / this)
_LEVELS, _LEVELS_A_NAT = 256, 4  # of the LLRs by which cells are sorted
_ONE = np.uint64(1)


class Patch(NamedTuple):
    """Its cells are numbered row by row, and a word has a bit for each."""

    rows: Ints
    columns: Ints
    basis: Words  # machine words x padded size. Each flips one free cell, the last the weakest
    size: int


@kernel
def weakest_patch(beliefs: Reals, checks: Words, dimension: int) -> Patch:
    """Reduce the patch of n x n LLRs towards a block. `checks` are the columns of H.

    Each way, the component is shortened to at most this dimension.
    """
    by_row, by_column = np.zeros(len(beliefs)), np.zeros(len(beliefs))
    _add_doubts(beliefs, by_row, by_column)
    rows, down = _shortened(np.argsort(-by_row), checks, dimension)
    columns, across = _shortened(np.argsort(-by_column), checks, dimension)

    size, cells = len(down) * len(across), len(rows) * len(columns)
    basis = np.zeros((cells // WORD + 2, -(-size // _LANES) * _LANES), np.uint64)
    _multiply(down, across, len(rows), len(columns), basis)
    basis = basis[: -(-cells // WORD)]
    _reduce(basis, size, _surest_first(beliefs, rows, columns), np.empty(basis.shape[1], np.uint64))
    return Patch(rows, columns, basis, size)


@lean_kernel
def _add_doubts(beliefs: Reals, by_row: Reals, by_column: Reals) -> None:
    for row in range(len(beliefs)):
        total = 0.0
        for column in range(len(beliefs)):
            doubt = exp_of_minus(max(beliefs[row, column], 0.0) * (1 / _SOFTNESS))
            total += doubt
            by_column[column] += doubt
        by_row[row] = total


@kernel
def _shortened(order: Ints, checks: Words, dimension: int) -> tuple[Ints, Words]:
    """Return as many first positions as hold `dimension` independent words, and those words."""
    syndromes, makers = np.empty(WORD, np.uint64), np.empty(WORD, np.uint64)
    words = np.empty(dimension, np.uint64)
    solved = found = 0
    while found < dimension and solved + found < min(len(order), WORD):
        syndrome, word = checks[order[solved + found]], _ONE << np.uint64(solved + found)
        for earlier in range(solved):
            if syndrome ^ syndromes[earlier] < syndrome:  # it has that one's highest bit
                syndrome ^= syndromes[earlier]
                word ^= makers[earlier]
        if syndrome:
            syndromes[solved], makers[solved] = syndrome, word
            solved += 1
        else:
            words[found] = word
            found += 1
    return order[: solved + found], words[:found]


@lean_kernel
def _multiply(down: Words, across: Words, height: int, width: int, basis: Words) -> None:
    """Write the rectangle of each pair of words. `basis` needs a machine word to spare."""
    for first in range(len(down)):
        for row in range(height):
            if down[first] >> np.uint64(row) & _ONE:
                part, shift = row * width // WORD, np.uint64(row * width % WORD)
                for second in range(len(across)):
                    word, bits = first * len(across) + second, across[second]
                    basis[part, word] |= bits << shift
                    basis[part + 1, word] |= bits >> _ONE >> (np.uint64(WORD - 1) - shift)


@kernel
def _surest_first(beliefs: Reals, rows: Ints, columns: Ints) -> Ints:
    """Sort the cells by counting, since comparing would take longer than the elimination."""
    levels, starts = np.empty(len(rows) * len(columns), np.int64), np.zeros(_LEVELS + 1, np.int64)
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            level = int(min(max(beliefs[row, column] * _LEVELS_A_NAT, 0), _LEVELS - 1))
            levels[i * len(columns) + j] = _LEVELS - 1 - level
            starts[_LEVELS - level] += 1
    starts, order = np.cumsum(starts), np.empty_like(levels)
    for cell in range(len(levels)):
        order[starts[levels[cell]]] = cell
        starts[levels[cell]] += 1
    return order


@lean_kernel
def _reduce(basis: Words, size: int, order: Ints, has_cell: Words) -> None:
    """Free the first cells that can be, so that each is in one word of the basis alone."""
    done = 0
    for cell in order:
        if done == size:
            return
        own, shift, pivot = basis[cell // WORD], np.uint64(cell % WORD), done
        while pivot < size and not own[pivot] >> shift & _ONE:
            pivot += 1
        if pivot == size:
            continue
        for word in range(len(own)):
            has_cell[word] = -(own[word] >> shift & _ONE)
        for part in range(len(basis)):
            bits = basis[part, pivot]
            for word in range(len(own)):
                basis[part, word] ^= bits & has_cell[word]
            basis[part, pivot] = basis[part, done]
            basis[part, done] = bits
        done += 1
