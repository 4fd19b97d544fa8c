"""Where HDLC's sender may have stuffed a row: a 0 after every five 1s.

A wrong bit can hide a stuffed bit or feign one, which shifts all that follows. So a row has many
readings. A reading is a row of marks: 0 at a bit of the frame, and at a stuffed bit 1 plus its
symbol. A symbol is a bit, or with NRZI a level, and then `nrzi` is 1 for the level before them.

The mass of a sequence of symbols is exp(-|LLR|) for each that differs from the hard decision, and
1/2 for each that is not stuffed.
"""

import heapq
import math

import numpy as np

from .._core.jit import kernel
from .._core.types import Bits, Flags, Ints, Reals

LARGEST_LLR = 300.0  # two such flips still have a mass that a double holds
_RUN = 5
_NEGLIGIBLE = 1e-30  # of a reading's start; what continues it with less is counted, but not listed


@kernel
def likeliest_readings(
    llrs: Reals, lengths: Ints, nrzi: int, fits: Flags, choices: Ints, most: int
) -> tuple[Bits, Reals, Reals]:
    """List up to `most` readings of each row that leave a length in `fits[choices[row]]`.

    Return rows x most x longest marks, rows x most log masses that are -inf in unused places, and
    for each row a bound on the log mass of its other readings.
    """
    marks = np.zeros((len(llrs), most, llrs.shape[1]), np.uint8)
    masses, others = np.full((len(llrs), most), -np.inf), np.empty(len(llrs))
    for row in range(len(llrs)):
        n = lengths[row]
        steps, start, total = _chain(llrs[row, :n], nrzi)
        # Best first. An entry is minus the share of all readings that start so, its parent among
        # those taken, and the position and symbol of its last stuffed bit. Position n ends it.
        heap = [(-1.0, -1, nrzi - 1, 0)]
        taken = [(0, 0, 0, 0) for _ in range(0)]
        found, dropped = 0, 0.0
        while heap and found < most and len(taken) < 4 * n + 1024:
            share, parent, position, symbol = heapq.heappop(heap)
            if position < n:
                stuffed = taken[parent][3] + 1 if parent >= 0 else 0
                taken.append((parent, position, symbol, stuffed))
                shares = start if parent < 0 else np.array([1.0 - symbol, float(symbol)])
                dropped += _extend(heap, steps, nrzi, -share * shares, len(taken) - 1, position)
            elif fits[choices[row], n - taken[parent][3]]:
                masses[row, found] = total + math.log(-share)
                while taken[parent][0] >= 0:
                    parent, position, symbol, _ = taken[parent]
                    marks[row, found, position] = 1 + symbol
                found += 1
        for entry in heap:
            dropped -= entry[0]
        others[row] = total + np.log(dropped)
    return marks, masses, others


@kernel
def _next_run(run: int, last: int, symbol: int, nrzi: int) -> int:
    one = last if nrzi else 1
    return run + 1 if symbol == one else 0


@kernel
def _chain(llrs: Reals, nrzi: int) -> tuple[Reals, Reals, float]:
    """Return the Markov chain of the well-stuffed sequences, given the LLRs, and their log mass.

    The chain is each symbol's chance by position, run of 1s and last symbol, and the first level's.
    """
    steps = np.zeros((len(llrs), _RUN + 1, 2, 2))
    ahead, here, total = np.ones((_RUN + 1, 2)), np.empty((_RUN + 1, 2)), 0.0
    ahead[_RUN] = 0  # five 1s at the end have their stuffed bit too
    for position in range(len(llrs) - 1, nrzi - 1, -1):
        likely = math.exp(min(llrs[position], 0.0)), math.exp(min(-llrs[position], 0.0))
        for run in range(_RUN + 1):
            for last in range(2):
                mass = 0.0
                for symbol in range(2):
                    after = _next_run(run, last, symbol, nrzi)
                    if after <= _RUN:
                        prior = 1.0 if run == _RUN else 0.5
                        steps[position, run, last, symbol] = (
                            prior * likely[symbol] * ahead[after, symbol]
                        )
                        mass += steps[position, run, last, symbol]
                here[run, last] = mass
                if mass:
                    steps[position, run, last] /= mass
        largest = here.max()
        np.divide(here, largest, ahead)
        total += math.log(largest)
    start = np.array([ahead[0, 0], 0.0])
    for level in range(2 * nrzi):
        start[level] = ahead[0, level] * math.exp(min((1 - 2 * level) * llrs[0], 0.0)) / 2
    return steps, start / start.sum(), total + math.log(start.sum())


@kernel
def _extend(
    heap: list[tuple[float, int, int, int]],
    steps: Reals,
    nrzi: int,
    by_symbol: Reals,
    node: int,
    stuffed_at: int,
) -> float:
    """Offer each place for the next stuffed bit, and none. Return the share that is not offered."""
    now, later = np.zeros((_RUN + 1, 2)), np.zeros((_RUN + 1, 2))
    now[0], dropped = by_symbol, 0.0
    share = left = float(by_symbol.sum())
    for position in range(stuffed_at + 1, len(steps)):
        if left <= share * _NEGLIGIBLE:
            return dropped + left
        left = 0.0
        later[:] = 0
        for last in range(2):
            if now[_RUN, last] > share * _NEGLIGIBLE:
                heapq.heappush(heap, (-now[_RUN, last], node, position, 1 - last))
            else:
                dropped += now[_RUN, last]
            for run in range(_RUN):
                for symbol in range(2):
                    moved = now[run, last] * steps[position, run, last, symbol]
                    later[_next_run(run, last, symbol, nrzi), symbol] += moved
                    left += moved
        now, later = later, now
    if left:
        heapq.heappush(heap, (-left, node, len(steps), 0))
    return dropped


@kernel
def destuffed(llrs: Reals, lengths: Ints, marks: Bits, nrzi: int) -> Reals:
    """Return the LLRs of each row's frame, in which the runs that the marks imply are certain."""
    frames = np.zeros(llrs.shape)
    for row in range(len(llrs)):
        n, values = lengths[row], llrs[row].copy()
        for position in range(n):
            mark = marks[row, position]
            if mark:
                first = position - _RUN - nrzi
                values[first:position] = -np.inf if mark == 1 else np.inf
                if first:
                    values[first - 1] = -values[first]
        count, sign = 0, 1.0
        for position in range(n):
            if not marks[row, position]:
                frames[row, count] = sign * values[position]
                count += 1
            elif nrzi:  # without this change of level, all later ones are the opposite
                sign = -sign
    return frames


@kernel
def restuffed(
    words: Bits, llrs: Reals, lengths: Ints, marks: Bits, nrzi: int
) -> tuple[Reals, Flags, Ints]:
    """Put the marked bits back into rows x L x n words.

    Return each one's cost against its row, whether a sender would stuff it so, and its flips.
    """
    costs, flips = np.zeros(words.shape[:2]), np.zeros(words.shape[:2], np.int64)
    is_right = np.ones(words.shape[:2], np.bool_)
    for row in range(len(words)):
        for place in range(words.shape[1]):
            count = run = last = turned = 0
            for position in range(lengths[row]):
                mark = marks[row, position]
                if mark:
                    symbol, turned = np.int64(mark) - 1, turned ^ nrzi
                else:
                    symbol, count = words[row, place, count] ^ turned, count + 1
                is_right[row, place] &= (run == _RUN) == (mark > 0)
                run = _next_run(run, last, int(symbol), nrzi) if position >= nrzi else 0
                last = int(symbol)
                if symbol != (llrs[row, position] < 0):
                    costs[row, place] += abs(llrs[row, position])
                    flips[row, place] += 1
                is_right[row, place] &= run <= _RUN
            is_right[row, place] &= run < _RUN
    return costs, is_right, flips
