"""The GCD decoder's bit LLRs, in double precision and in the integers of the RTL.

Each word of the list votes on a bit with its probability. The probability outside the list, R,
goes to both values of the bit in the ratio of its input LLR: 2R to the hard decision, and
2R exp(-|LLR|) to the other. With A and F the votes for and against the hard decision, what the
code adds to |LLR| is

    extrinsic = log(1 + A / 2R) - log(1 + F exp(|LLR|) / 2R)

So a list that holds next to none of the probability leaves every LLR as it came.
"""

import numpy as np

from ..._core.core_output import CoreOutput
from ..._core.formats import Formats
from ..._core.options import GAIN_FRACTION_BITS, Options, gain_code
from ..._core.results import Decoding
from ..._core.types import Ints, Reals
from .formats import DEEPEST_FLOAT, OUTSIDE_DOUBLINGS, BitFormats


def bit_llrs_float(llrs: Reals, decoding: Decoding, options: Options) -> Reals:
    """Return frames x n natural-log LLRs, from those that went in and their list."""
    outside = np.maximum(decoding.p_not_in_list, np.exp(-DEEPEST_FLOAT)) * 2**OUTSIDE_DOUBLINGS
    flips = decoding.candidates != (llrs < 0)[:, None]
    agreeing, flipping = ((decoding.p_candidate[:, :, None] * v).sum(1) for v in (~flips, flips))
    own = np.minimum(abs(llrs), DEEPEST_FLOAT)
    towards_hard = np.log(outside[:, None] + agreeing)
    towards_hard -= np.log(outside[:, None] + flipping * np.exp(own))
    towards_hard += 0 if options.extrinsic else own
    result: Reals = options.llr_gain * np.where(llrs < 0, -towards_hard, towards_hard)
    return result


def bit_llrs_fixed(llrs: Ints, output: CoreOutput, options: Options, formats: Formats) -> Ints:
    """Return frames x n LLR codes, from those that went in and their list."""
    bits = BitFormats(formats)

    def add(a: Ints, b: Ints) -> Ints:
        return b + bits.softplus(a - b)

    def depth(odds_against: Ints) -> Ints:
        """Return -log2 of a probability."""
        rounded = (odds_against + (1 << formats.cost_shift >> 1)) >> formats.cost_shift
        return np.minimum(bits.softplus(rounded), bits.deepest)

    # Each word's probability over 2R. Rounding makes the order of their sums part of the result.
    outside = depth(-output.odds_missing) - OUTSIDE_DOUBLINGS * bits.doubling
    shares = (outside[:, None] - depth(output.odds_wrong))[:, :, None]
    best = output.words[:, 0] == 1
    with_best = against = np.full(llrs.shape, bits.nothing)
    for place in range(1, output.words.shape[1]):
        used, differs = place < output.found[:, None], output.words[:, place] != best
        with_best = np.where(used & ~differs, add(with_best, shares[:, place]), with_best)
        against = np.where(used & differs, add(against, shares[:, place]), against)
    support = np.minimum(bits.softplus(with_best - shares[:, 0]), bits.most_support)

    own = np.clip(np.where(best, -1, 1) * llrs, -formats.llr_max, formats.llr_max)
    towards_best = bits.softplus(shares[:, 0] + support + np.maximum(-own, 0))
    towards_best -= bits.softplus(against + np.maximum(own, 0))
    towards_best += 0 if options.extrinsic else own
    halves = towards_best * gain_code(options.llr_gain) >> GAIN_FRACTION_BITS - 1
    scaled = np.clip((halves + 1) >> 1, -formats.llr_max, formats.llr_max)
    result: Ints = np.where(best, -scaled, scaled)
    return result
