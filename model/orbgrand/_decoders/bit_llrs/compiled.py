"""`reference`, compiled."""

import math

import numpy as np

from ..._core.core_output import CoreOutput
from ..._core.formats import Formats
from ..._core.jit import kernel, lean_kernel
from ..._core.options import GAIN_FRACTION_BITS, Options, gain_code
from ..._core.results import Decoding
from ..._core.types import Bits, Ints, Reals, Words
from .formats import DEEPEST_FLOAT, OUTSIDE_DOUBLINGS, BitFormats


def bit_llrs_float_compiled(llrs: Reals, decoding: Decoding, options: Options) -> Reals:
    """Return frames x n natural-log LLRs, from those that went in and their list."""
    outside = np.maximum(decoding.p_not_in_list, np.exp(-DEEPEST_FLOAT)) * 2**OUTSIDE_DOUBLINGS
    result = np.empty(llrs.shape)
    votes = (decoding.candidates, decoding.p_candidate, outside)
    _float(llrs, *votes, bool(options.extrinsic), float(options.llr_gain), result)
    return result


def bit_llrs_fixed_compiled(
    llrs: Ints, output: CoreOutput, options: Options, formats: Formats
) -> Ints:
    """Return frames x n LLR codes, from those that went in and their list."""
    bits, result = BitFormats(formats), np.empty(llrs.shape, np.int64)
    _fixed(
        llrs,
        (output.words, output.found, output.odds_wrong, output.odds_missing),
        bits.softplus_table,
        bits.most_support,
        (formats.cost_shift, bits.deepest, OUTSIDE_DOUBLINGS * bits.doubling, bits.nothing),
        (bool(options.extrinsic), gain_code(options.llr_gain), formats.llr_max),
        result,
    )
    return result


@kernel
def _float(
    llrs: Reals,
    words: Bits,
    shares: Reals,
    outside: Reals,
    extrinsic: bool,
    gain: float,
    result: Reals,
) -> None:
    frames, size, n = words.shape
    contested, places = np.empty(n, np.uint8), np.empty(n, np.uint64)
    for frame in range(frames):
        # Most bits have no vote against them. Those loops have no branch, and so are vectorised.
        unanimous = math.log1p(shares[frame].sum() / outside[frame])
        for position in range(n):
            llr = llrs[frame, position]
            value = gain * (unanimous + (0.0 if extrinsic else min(abs(llr), DEEPEST_FLOAT)))
            result[frame, position], contested[position] = -value if llr < 0 else value, 0
        for place in range(size):
            for position in range(n):
                contested[position] |= words[frame, place, position] ^ (llrs[frame, position] < 0)

        for index in range(_list_marked(contested, places)):
            at = places[index]
            hard, own = llrs[frame, at] < 0, min(abs(llrs[frame, at]), DEEPEST_FLOAT)
            agreeing, flipping = outside[frame], 0.0
            for place in range(size):
                flips = words[frame, place, at] ^ hard
                agreeing += shares[frame, place] * (1 - flips)
                flipping += shares[frame, place] * flips
            value = math.log(agreeing) - math.log(outside[frame] + flipping * math.exp(own))
            value += 0.0 if extrinsic else own
            result[frame, at] = gain * value * (1 - 2 * hard)


@lean_kernel
def _list_marked(marks: Bits, places: Words) -> int:
    """Write the places of the marks that are 1, and return how many there are."""
    count = 0
    for position in range(len(marks)):
        places[np.uint64(count)] = position
        count += marks[position]
    return count


@lean_kernel
def _softplus(table: Ints, x: int) -> int:
    return max(x, 0) + int(table[np.uint64(min(abs(x), len(table) - 1))])


@lean_kernel
def _scaled(value: int, gain: int, limit: int) -> int:
    return min(max(((value * gain >> GAIN_FRACTION_BITS - 1) + 1) >> 1, -limit), limit)


@kernel
def _fixed(
    llrs: Ints,
    lists: tuple[Bits, Ints, Ints, Ints],
    table: Ints,
    most_support: int,
    share_format: tuple[int, int, int, int],
    result_format: tuple[bool, int, int],
    result: Ints,
) -> None:
    words, found, odds_wrong, odds_missing = lists
    shift, deepest, doubled, nothing = share_format
    extrinsic, gain, limit = result_format
    frames, size, n = words.shape
    shares, half = np.empty(size, np.int64), 1 << shift >> 1
    contested, places = np.empty(n, np.uint8), np.empty(n, np.uint64)
    for frame in range(frames):
        outside = min(_softplus(table, (half - odds_missing[frame]) >> shift), deepest) - doubled
        for place in range(size):
            depth = _softplus(table, (odds_wrong[frame, place] + half) >> shift)
            shares[place] = outside - min(depth, deepest)
        rivals = nothing
        for place in range(1, found[frame]):
            rivals += _softplus(table, shares[place] - rivals)
        unanimous = shares[0] + min(_softplus(table, rivals - shares[0]), most_support)

        # A bit on which the input and every word agree gains the same as any other such bit.
        agreed = _softplus(table, unanimous)
        for position in range(n):
            sign = 1 - 2 * np.int64(words[frame, 0, position])
            own = min(sign * llrs[frame, position], limit)
            value = agreed + (0 if extrinsic else own)
            result[frame, position] = sign * _scaled(value, gain, limit)
            contested[position] = own < 0
        for place in range(1, found[frame]):
            for position in range(n):
                contested[position] |= words[frame, place, position] ^ words[frame, 0, position]

        for index in range(_list_marked(contested, places)):
            at = places[index]
            best, with_best, against = words[frame, 0, at], nothing, nothing
            for place in range(1, found[frame]):
                agrees = words[frame, place, at] == best
                total = with_best if agrees else against
                total += _softplus(table, shares[place] - total)
                with_best, against = total if agrees else with_best, against if agrees else total
            with_best = shares[0] + min(_softplus(table, with_best - shares[0]), most_support)
            sign = 1 - 2 * np.int64(best)
            own = min(max(sign * llrs[frame, at], -limit), limit)
            value = _softplus(table, with_best + max(-own, 0))
            value += (0 if extrinsic else own) - _softplus(table, against + max(own, 0))
            result[frame, at] = sign * _scaled(value, gain, limit)
