"""The codes on which the paper's `p_error` is too low: those with many light codewords.

The formula takes the codebook to be random. A decoding's rivals lie a light codeword away from it,
so the formula misses rivals where the code has more of those than a random code has.
"""

import math

import numpy as np

from .._codes.information_sets import solved_weights
from .._core.code import Code
from .._core.options import Options
from .._core.product_code import ProductCode
from .._core.types import Reals

# Codes are judged on the channel where a random one has this BLER, or on a better one if ORBGRAND
# would need more than about these queries there.
_USUAL_BLER = 0.01
_USUAL_QUERIES = 1 << 12
# The excess at which about twice the predicted errors are measured. It is lower in the second case,
# since the frames that ORBGRAND does not abandon fare worse than the bound says.
_TELLING_EXCESS, _TELLING_EXCESS_IF_LIMITED = 2, 1.5


def overconfidence_note(code: Code, options: Options) -> str | None:
    """Return a note if these options use the paper's formula on a code that it does not suit."""
    if (options.decoder, options.estimator) != ("orbgrand", "paper"):
        return None
    if isinstance(code, ProductCode) or not _has_excess(code.linear):
        return None
    return (
        f"{code.name} has more light codewords than the paper's formula assumes, so ORBGRAND's "
        "p_error can be too low; --decoder gcd allows for them"
    )


def _has_excess(code: Code) -> bool:
    """Set the code's union bound against a random code's, as its errors against those predicted.

    A codeword of weight w adds z^w, for a channel's Bhattacharyya parameter z. So all the words of
    length n add (1 + z)^n - 1, and a random code has one in 2^(n - k) of them.
    """
    syndromes = 1 << code.n - code.k
    random_bound = min(_USUAL_BLER, _USUAL_QUERIES / syndromes)
    z = (1 + random_bound * syndromes) ** (1 / code.n) - 1
    excess = float(np.polynomial.polynomial.polyval(z, _light_counts(code))) / random_bound
    return excess >= (_TELLING_EXCESS_IF_LIMITED if random_bound < _USUAL_BLER else _TELLING_EXCESS)


def _light_counts(code: Code) -> Reals:
    """Estimate how many codewords have each weight, as Lee and Brickell search for light ones.

    Random information sets show every codeword that has one or two of its ones in them.
    """
    n, checks = code.n, code.n - code.k
    singles, pairs = solved_weights(code)
    seen = np.pad(singles, (1, 1)) + np.pad(pairs, (2, 0))
    counts = np.zeros(checks + 3)
    for weight in np.flatnonzero(seen).tolist():
        tried = enumerate((int(singles.sum()), int(pairs.sum()))[:weight], 1)
        shown = sum(count * math.comb(checks, weight - ones) for ones, count in tried)
        sure = seen[weight] - math.sqrt(seen[weight])  # one lucky sighting would stand for many
        counts[weight] = sure * (math.comb(n, weight) / shown)
    return counts
