"""The summed odds of the rivals that a search finds for each block.

A rival's cost is the sum of the channel's LLRs, taken towards the block, where the two differ. Its
odds are exp(-cost). Each counts once, so the sum is never above the true odds of an error.
"""

from typing import NamedTuple

import numpy as np

from .._core.jit import kernel, lean_kernel
from .._core.types import Ints, Reals, Words
from .patch import WORD, Patch, weakest_patch
from .rectangles import Rectangles

# A patch's dimension each way. It grows by one with each pass, as the rivals grow wider.
_SMALLEST, _LARGEST = 6, 11
_WEAKEST = 16  # words of a patch's basis that are added to each other one
_CHEAPEST = 8  # rivals to which that is done next, one after another
_WINDOW = 9.0  # a word that costs this much more than the best rival is passed over
_DEAREST = 60.0  # and so is one of the patch that costs this much in all
_MOST = 1024  # rivals of a block
_PLANES = 5  # bits of a cell's rounded cost, in two's complement
_ONE = np.uint64(1)


class _Found(NamedTuple):
    """One block's rivals. A rival's key is the XOR of its cells' random keys."""

    keys: Words  # a hash table, with 0 in its free places
    costs: Reals


class _Cells(NamedTuple):
    """What each cell of a patch adds to a word."""

    keys: Words
    costs: Reals
    planes: Words  # machine words x `_PLANES`


@kernel
def log_odds_found(
    towards: Reals, beliefs: Reals, passes: Ints, rectangles: Rectangles, checks: Words, keys: Words
) -> Reals:
    """Sum over each block's rectangles and its patch, which `beliefs` choose. `keys` is n x n."""
    log_odds = np.full(len(towards), -np.inf)
    found = _Found(np.empty(2 * _MOST, np.uint64), np.empty(_MOST))
    (sides, lines, across), turned_keys = rectangles, keys.T.copy()
    for block in range(len(towards)):
        found.keys[:] = 0
        count = 0
        for way in range(sides.shape[1]):
            own = Rectangles(sides[block, way], lines[block, way], across[block, way])
            count = _add_rectangles(own, turned_keys if way else keys, found, count)
        patch = weakest_patch(beliefs[block], checks, min(_SMALLEST + passes[block], _LARGEST))
        count = _add_patch(patch, _cells(patch, towards[block], keys), found, count)
        if count:
            best = found.costs[:count].min()
            log_odds[block] = np.log(np.exp(best - found.costs[:count]).sum()) - best
    return log_odds


@lean_kernel
def _add_rectangles(rectangles: Rectangles, keys: Words, found: _Found, count: int) -> int:
    """Enter those of one way, and return the new count of rivals."""
    n, best = len(keys), np.inf
    for side in range(len(rectangles.sides)):
        for word in rectangles.across[side]:
            cost, key = 0.0, np.uint64(0)
            for column in range(n):
                cost += rectangles.lines[side, column] * word[column]
            if cost < best + _WINDOW and count < _MOST // 2:
                for row in rectangles.sides[side]:
                    for column in range(n if row < n else 0):
                        key ^= keys[row, column] & -np.uint64(word[column])
            if key and _is_new(key, found.keys):
                found.costs[count], best = cost, min(best, cost)
                count += 1
    return count


@kernel
def _cells(patch: Patch, towards: Reals, keys: Words) -> _Cells:
    parts, half = len(patch.basis), 1 << _PLANES - 1
    cells = _Cells(
        np.empty(parts * WORD, np.uint64),
        np.zeros(parts * WORD),
        np.empty((parts, _PLANES), np.uint64),
    )
    for i, row in enumerate(patch.rows):
        for j, column in enumerate(patch.columns):
            cell = i * len(patch.columns) + j
            cells.keys[cell], cells.costs[cell] = keys[row, column], towards[row, column]
    rounded = np.empty(WORD, np.int64)
    for part in range(parts):
        for bit, cost in enumerate(cells.costs[part * WORD : (part + 1) * WORD]):
            rounded[bit] = np.rint(min(max(cost, -half), half - 1))
        for plane in range(_PLANES):
            bits = 0
            for bit in range(WORD):
                bits |= (rounded[bit] >> plane & 1) << bit
            cells.planes[part, plane] = bits
    return cells


@kernel
def _add_patch(patch: Patch, cells: _Cells, found: _Found, count: int) -> int:
    """Add each word of the basis to one stem after another. Return the new count of rivals."""
    basis, best = patch.basis, found.costs[:count].min() if count else np.inf
    stem, rough = np.zeros(len(basis), np.uint64), np.empty(basis.shape[1], np.int64)
    words, waiting = np.empty((_MOST, len(basis)), np.uint64), np.empty(_MOST)
    weakest, listed = min(_WEAKEST, patch.size), 0
    for turn in range(1 + weakest + _CHEAPEST):
        end = patch.size
        if turn > weakest:
            if not listed:
                break
            cheapest = waiting[:listed].argmin()
            stem[:], waiting[cheapest] = words[cheapest], np.inf
        elif turn:
            end -= turn  # the later ones have been stems
            stem[:] = basis[:, end]

        _rough_costs(stem, basis, cells.planes, rough)
        limit = min(best + _WINDOW, _DEAREST)
        for word in range(end - 1, -1, -1):
            if rough[word] < limit and max(count, listed) < _MOST:
                key, cost = _add(stem, basis[:, word], cells, words[listed])
                is_new = key != 0 and _is_new(key, found.keys)
                if is_new:
                    found.costs[count], best = cost, min(best, cost)
                    limit = min(best + _WINDOW, _DEAREST)
                    count += 1
                if is_new or turn == 0:  # a rectangle is a good stem, though it has been counted
                    waiting[listed] = cost
                    listed += 1
    return count


@lean_kernel
def _rough_costs(stem: Words, basis: Words, planes: Words, costs: Ints) -> None:
    """Cost the stem plus each word of the basis by counting bits, which few then survive."""
    for word in range(len(costs)):
        costs[word] = 0
    for part in range(len(basis)):
        own, (a, b, c, d, sign) = stem[part], planes[part]
        for word in range(len(costs)):
            bits = own ^ basis[part, word]
            low = _ones(bits & a) + 2 * _ones(bits & b) + 4 * _ones(bits & c)
            costs[word] += low + 8 * _ones(bits & d) - 16 * _ones(bits & sign)


@lean_kernel
def _add(stem: Words, word: Words, cells: _Cells, total: Words) -> tuple[np.uint64, float]:
    """Write the sum of two words, and return its key and its exact cost."""
    key, cost = np.uint64(0), 0.0
    for part in range(len(stem)):
        bits = total[part] = stem[part] ^ word[part]
        while bits:
            cell = np.uint64(part * WORD + _ones((bits - _ONE) & ~bits))
            key ^= cells.keys[cell]
            cost += cells.costs[cell]
            bits &= bits - _ONE
    return key, cost


@lean_kernel
def _is_new(key: np.uint64, table: Words) -> bool:
    """Enter a key, unless it is there."""
    last = np.uint64(len(table) - 1)
    place = key & last
    while table[place] and table[place] != key:
        place = (place + _ONE) & last
    is_free: bool = table[place] == 0
    table[place] = key
    return is_free


@lean_kernel
def _ones(bits: np.uint64) -> np.int64:
    """Count the ones, in the form that the compiler knows as one instruction."""
    pairs, fours = np.uint64(0x3333333333333333), np.uint64(0x0F0F0F0F0F0F0F0F)
    bits -= bits >> _ONE & np.uint64(0x5555555555555555)
    bits = (bits & pairs) + (bits >> np.uint64(2) & pairs)
    bits = (bits + (bits >> np.uint64(4))) & fours
    return np.int64(bits * np.uint64(0x0101010101010101) >> np.uint64(56))
