"""Setting up the compiled search for one code, and turning its lists into a `Decoding`."""

import math
from dataclasses import fields, replace

import numpy as np
from scipy.special import logit

from ...._core import gf2
from ...._core.code import Code, packed_columns
from ...._core.errors import InputError
from ...._core.limits import CERTAIN_LLR
from ...._core.options import Options
from ...._core.results import Decoding
from ...._core.types import Bits, Reals
from ...shared.posterior import float_decoding, with_noise
from ..reference.search import ended_at_limit
from .bit_llrs import bit_llrs
from .candidate_list import Batch, Lists, build_lists
from .shells import distance_shells, random_shells
from .tree import Tree, new_tree, rank_weights
from .trellis import MAX_TRELLIS_CHECKS, Trellis

# A block of frames is kept small, to bound its temporary arrays and to let Ctrl-C through.
_BLOCK_LIST_BITS = 1 << 17
_BLOCK_STEPS = 1 << 26


class RefinedDecoder:
    """The float decoder with any estimator, order and stopping rule, set up for one code."""

    def __init__(self, code: Code, options: Options) -> None:
        checks = code.n - code.k
        exact = options.estimator == "exact"
        if exact and checks > MAX_TRELLIS_CHECKS:
            raise InputError(
                f"the exact estimator needs n - k of at most {MAX_TRELLIS_CHECKS}, and {code.name} "
                f"has {checks}; use the distance estimator"
            )
        self._code, self._options = code, options
        systematic, pivots = gf2.row_reduce(code.h)
        self._columns = packed_columns(Code(systematic, code.g, code.name))
        self._free, self._checks = np.setdiff1d(np.arange(code.n), pivots), np.array(pivots)
        self._states = 1 << checks if exact else 0
        by_distance = options.estimator == "distance"
        self._shells = distance_shells(code) if by_distance else random_shells(code, options)
        target = options.stop_below
        self._log_odds = -math.inf if target is None else float(logit(float(target)))
        self._patterns = min(int(options.max_queries), 1 << code.n)

        steps = self._states * code.k + min(self._patterns, int(options.list_size) << checks)
        self._block = max(
            1, min(_BLOCK_LIST_BITS // (int(options.list_size) * code.n), _BLOCK_STEPS // steps)
        )

    def decode(self, llrs: Reals) -> Decoding:
        """Decode frames x n natural-log LLRs."""
        tree = new_tree(self._code.n, self._patterns)
        trellis = Trellis(np.empty(self._states), self._free, self._checks)
        whole: dict[str, np.ndarray] = {}
        for start in range(0, max(len(llrs), 1), self._block):
            rows = slice(start, start + self._block)
            part = self._decode_block(np.array(llrs[rows], order="C"), tree, trellis)
            for field in fields(part):
                if (array := getattr(part, field.name)) is None:
                    continue
                if not start:
                    whole[field.name] = np.empty((len(llrs), *array.shape[1:]), array.dtype)
                whole[field.name][rows] = array
        return Decoding(**whole, llr_step=None, cycles=None)

    def _decode_block(self, llrs: Reals, tree: Tree, trellis: Trellis) -> Decoding:
        options = self._options
        frames, n = llrs.shape
        hard = (llrs < 0).astype(np.uint8)
        positions = np.argsort(np.abs(llrs), axis=1, kind="stable")
        costs = np.minimum(np.take_along_axis(np.abs(llrs), positions, axis=1), CERTAIN_LLR)
        batch = Batch(
            weights=rank_weights(options.order, costs),
            costs=costs,
            columns=self._columns[positions],
            positions=positions,
            syndrome=np.bitwise_xor.reduce(self._columns * hard, axis=1),
            high_first=options.order != "sgrand",
        )
        lists = Lists(
            hits=np.zeros((frames, options.list_size, n), bool),
            found=np.empty(frames, np.int64),
            queries=np.empty(frames, np.int64),
            missing=np.empty(frames),
        )
        build_lists(batch, tree, self._shells, trellis, self._log_odds, lists)
        return self._decoding(llrs, hard, batch, lists)

    def _decoding(self, llrs: Reals, hard: Bits, batch: Batch, lists: Lists) -> Decoding:
        options = self._options
        used = np.arange(options.list_size) < lists.found[:, None]
        masses = np.where(used, -(lists.hits * batch.costs[:, None]).sum(axis=2), -np.inf)
        order = np.argsort(-masses, axis=1, kind="stable")
        masses = np.take_along_axis(masses, order, axis=1)

        frame, place, rank = np.nonzero(lists.hits[np.arange(len(llrs))[:, None], order])
        words = hard[:, None] * used[:, :, None]
        words[:, 0] = hard
        words[frame, place, batch.positions[frame, rank]] ^= 1
        outside = with_noise(lists.missing, llrs, self._code, options.noise_prior)
        decoding = float_decoding(
            self._code,
            options.threshold,
            words=words,
            log_masses=masses,
            log_outside=outside,
            queries=lists.queries,
            at_limit=ended_at_limit(lists.found, lists.queries, options),
        )
        if not options.bit_llrs:
            return decoding
        terms = np.column_stack([masses, outside])
        terms -= terms.max(axis=1, keepdims=True)
        values = bit_llrs(llrs, decoding.candidates, terms)
        if options.extrinsic:
            values -= np.clip(llrs, -CERTAIN_LLR, CERTAIN_LLR)
        return replace(decoding, bit_llrs=options.llr_gain * values)
