"""The scale of the frames that hold a codeword, among others that are only noise.

Each frame is brought to unit power, so that neither its gain nor the noise's level matters, and is
decoded, which needs no scale. At each signal-to-noise ratio of a grid, two things then speak of it:
how well its sizes fit two levels in Gaussian noise, and how much likelier the word found makes its
signs than chance does. EM learns how many frames of each ratio there are, with and without a
codeword, so noise that has two levels is still noise. The scale is the one factor that foretells as
much weight of wrong bits as the real frames' own ratios do.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.options import Options
from .._core.types import Flags, Reals
from .._engines import decode
from .check_fit import EVIDENCE
from .sampling import Group

_RATIOS = np.geomspace(0.7, 8, 27)  # of the level to the noise's deviation
_FACTORS = 2 * _RATIOS * np.sqrt(1 + _RATIOS**2)  # the scale of each, at unit power
_LEAST_WITHOUT_CODE = 1.5  # the ratio from which the sizes alone tell a frame
_SEARCH_FACTOR, _SEARCH_QUERIES = 6.0, 256
_ROUNDS = 200
_SURE = 3.0  # nats beyond the best of as many frames of noise
_CERTAIN = 1e3  # at unit power


class RealFrames(NamedTuple):
    """What was found. `cautious` is a scale that also foretells one wrong bit more than is seen."""

    groups: list[Group]
    number: float
    factor: float
    error: float
    cautious: float


class _Frames(NamedTuple):
    sizes: Reals  # frames x n at unit power; `_CERTAIN` pads them
    gains: Reals
    flipped: Reals  # the sum of the sizes that the word found turns
    shape: Reals  # frames x ratios: log-likelihood of the sizes, over that of Gaussian noise
    signs: Reals  # the same of the signs, over that of coin tosses


def find_real_frames(groups: Sequence[Group]) -> RealFrames | None:
    """Return the frames that are likely to be real, and their scale. None if there are none."""
    has_code = any(group.code is not None for group in groups)
    groups = [group for group in groups if group.code is not None or not has_code]
    width = max(group.llrs.shape[1] for group in groups)
    parts = [_measured(group, width) for group in groups]
    frames = _Frames(*map(np.concatenate, zip(*parts, strict=True)))
    if has_code:
        shares = _real_shares(frames.shape + frames.signs, np.c_[0 * frames.gains, frames.shape])
        # Fading leaves the sizes no shape to go by, and then they hide frames that are no chance.
        is_sure = frames.signs.max(axis=1) > math.log(len(shares)) + _SURE
        is_shaped = shares[is_sure].sum() >= is_sure.sum() / 2
        if not is_shaped:
            shares = _real_shares(frames.signs, np.zeros((len(shares), 1)))
    else:
        is_clear, is_shaped = _RATIOS >= _LEAST_WITHOUT_CODE, True
        others = np.c_[0 * frames.gains, frames.shape[:, ~is_clear]]
        shares = _real_shares(np.where(is_clear, frames.shape, -np.inf), others)
    weights = shares.sum(axis=1)
    if weights.max() < 0.5:
        return None
    kept = weights > 0.05
    ends = np.cumsum([len(group.llrs) for group in groups])[:-1]
    found = [
        Group(group.llrs[rows], group.code, None if group.masks is None else group.masks[rows])
        for group, rows in zip(groups, np.split(weights > 0.5, ends), strict=True)
        if rows.any()
    ]
    real = _Frames(*(part[kept] for part in frames))
    return RealFrames(found, weights.sum(), *_scale(real, shares[kept], is_shaped=is_shaped))


def _measured(group: Group, width: int) -> _Frames:
    llrs, code = group.llrs, group.code
    n = llrs.shape[1] if code is None else code.linear.n
    is_soft: Flags = np.isfinite(llrs) & (llrs != 0)  # neither certain nor punctured
    is_soft[:, n:] = False
    counts, soft = is_soft.sum(axis=1), np.where(is_soft, llrs, 0)
    gains = np.sqrt(np.einsum("ij,ij->i", soft, soft) / np.maximum(counts, 1))
    gains[gains == 0] = 1
    unit = np.clip(llrs / gains[:, None], -_CERTAIN, _CERTAIN)
    sizes = np.abs(unit[:, :n], dtype=np.float32)
    doubts = np.array([np.log1p(np.exp(-np.float32(f) * sizes)).sum(axis=1) for f in _FACTORS]).T
    zeros = (sizes == 0).sum(axis=1, keepdims=True) * math.log(2)
    sums = np.abs(soft).sum(axis=1) / gains
    each = np.log1p(_RATIOS**2) / 2 - _RATIOS**2 - math.log(2)
    shape = np.outer(counts, each) + np.outer(sums, _FACTORS / 2) + doubts - zeros
    flipped, signs = np.zeros(len(llrs)), np.zeros_like(shape)
    if code is not None:
        options = Options(decoder="gcd", max_queries=_SEARCH_QUERIES)
        words = decode(unit * _SEARCH_FACTOR, code, options, check_mask=group.masks).codeword
        flipped = (sizes * (words[:, :n] != (unit[:, :n] < 0))).sum(axis=1, dtype=float)
        signs = (n - code.linear.k) * math.log(2) - doubts - np.outer(flipped, _FACTORS)
    signs[counts == 0] = -np.inf
    padded = np.pad(sizes, [(0, 0), (0, width - n)], constant_values=_CERTAIN)
    return _Frames(padded, gains, flipped, shape, signs)


def _real_shares(real: Reals, other: Reals) -> Reals:
    """Fit a mixture to log-likelihoods, frames x kinds. Return each frame's odds of the `real`."""
    logs = np.c_[real, other]
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True)).astype(np.float32)
    likelihoods[likelihoods < 1e-20] = 0  # subnormal numbers are slow
    prior = np.full(logs.shape[1], 1 / logs.shape[1], np.float32)
    for _ in range(_ROUNDS):
        prior *= (1 / (likelihoods @ prior)) @ likelihoods / len(logs)
        prior += 1e-12
    shares: Reals = (likelihoods * prior / (likelihoods @ prior)[:, None]).astype(float)
    return shares[:, : real.shape[1]]


def _scale(frames: _Frames, shares: Reals, *, is_shaped: bool) -> tuple[float, float, float]:
    from scipy.optimize import brentq
    from scipy.special import expit

    weights, unit = shares.sum(axis=1), float(np.median(frames.gains))

    def foretold(factors: Reals | float) -> Reals:
        """The weight of each frame's wrong bits, if its unit-power sizes take these factors."""
        wrong = expit(-np.reshape(factors, (-1, 1)) * frames.sizes)
        weight: Reals = (wrong * frames.sizes).sum(axis=1) * frames.gains
        return weight

    def at(factor: float) -> Reals:
        weighted: Reals = weights * foretold(factor * frames.gains)
        return weighted

    def factor_of(weight: float) -> float:
        def excess(log: float) -> float:
            return math.log(at(math.exp(log) / unit).sum() / weight + 1e-300)

        low, high = -5.0, 7.0
        log = low if excess(low) < 0 else high if excess(high) > 0 else brentq(excess, low, high)
        return math.exp(log) / unit

    seen = weights * frames.flipped * frames.gains
    own = sum(share * foretold(f) for f, share in zip(_FACTORS, shares.T, strict=True))
    by_shape, cautious = factor_of(np.sum(own) + 1e-300), factor_of(seen.sum() + unit / 4)
    # The frames found have fewer errors than most, so only more than foretold is evidence.
    is_worse = max(by_shape - cautious, 0) * (seen.sum() - np.sum(own)) > EVIDENCE
    factor, target = (by_shape, own) if is_shaped and not is_worse else (cautious, seen)
    slope = (at(factor / 1.01).sum() - at(factor).sum()) * 100 + 1e-300
    spread = np.linalg.norm(target - at(factor)) / slope
    values = weights @ (frames.sizes < _CERTAIN).sum(axis=1)
    error = min(math.sqrt(spread**2 + 4 / values), 1.0)
    return factor, error, min(factor, cautious)
