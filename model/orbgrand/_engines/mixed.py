"""An engine whose frames each have a code, or a length, of their own."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.marks import Marks
from .._core.masks import checked_masks, mask_rows
from .._core.options import Options
from .._core.padding import interleaved
from .._core.product_code import ProductCode
from .._core.protocol_code import AnyLengthCode, lengths_of, of_length
from .._core.results import Decoding
from .._core.types import Ints, MaskValues, Reals
from .engine import Engine, SharedCore, warn_of_unsigned
from .reduction import Reduction
from .rows import (
    Frames,
    Rows,
    by_length,
    checked_index,
    checked_rows,
    padding_warning,
    refuse_nan,
    without_padding,
)
from .selection import Target

# The options for one of the given codes, by its number and a linear code that it is searched as.
OptionsOf = Callable[[int, Code], Options]


class Member(NamedTuple):
    """One of the given codes at one length, and its options as used."""

    reduction: Reduction
    options: Options


class MixedEngine(Engine):
    """`code` and `options` are the first code's. `members` holds all, by number and length."""

    def __init__(
        self, codes: Sequence[Code], options_of: OptionsOf, target: Target, marks: Marks
    ) -> None:
        for code in codes:
            if isinstance(code, ProductCode):
                raise InputError(
                    f"{code.name}: a product code's blocks are decoded alone, as they are"
                )
        marks.check_within(max(lengths_of(code)[-1] for code in codes))
        self.codes, self.members = tuple(codes), dict[tuple[int, int], Member]()
        self._options_of, self._target, self._marks = options_of, target, marks
        self._core: SharedCore | None = None
        self._warned: set[object] = set()
        self._fixed = [(i, c.n) for i, c in enumerate(codes) if not isinstance(c, AnyLengthCode)]
        self.prepare(self._fixed)
        first = next(iter(self.members.values()), None)
        options = first.options if first else options_of(0, of_length(codes[0]))
        if not first and target.engine == "board":  # only it can say which decoder it runs
            shortest = of_length(codes[0]).linear
            with target.open(shortest, target.settle(shortest, options)[0]) as board:
                options = board.options
        super().__init__(codes[0], options, None, None)

    def decode(
        self,
        llrs: Frames,
        check_mask: ArrayLike | None = None,
        *,
        code_index: ArrayLike | None = None,
        length: ArrayLike | None = None,
    ) -> Decoding:
        warn_of_unsigned(llrs)
        rows = checked_rows(llrs, length)
        frames, index = len(rows.llrs), None
        if code_index is not None:
            index = checked_index(code_index, len(self.codes), frames)
        masks = None if check_mask is None else checked_masks(check_mask, self.mask_code, frames)
        return self.decode_rows(rows, index, masks)

    def decode_rows(
        self, rows: Rows, index: Ints | None, masks: MaskValues | None, first: int = 0
    ) -> Decoding:
        """Decode what has been checked so far. A refusal counts the frames from `first`."""
        rows, index = self.assign(rows, index, first)
        refuse_nan(rows)
        return self._decode_rows(rows, index, masks)

    @property
    def mask_code(self) -> Code:
        """The code with the most check bits. Each frame's mask must still fit its own."""
        return max(map(of_length, self.codes), key=lambda code: len(mask_rows(code)))

    def assign(self, rows: Rows, index: Ints | None, first: int = 0) -> tuple[Rows, Ints]:
        """Return the frames without padding and the number of each one's code, or refuse them."""
        if index is not None:
            return without_padding(self.codes, rows, index, first), index
        index = self._by_length(rows.length, first)
        self._warn_once("padding", padding_warning(self.codes, rows, first))
        return rows, index

    def needs(self, rows: Rows, index: Ints | None, first: int) -> set[tuple[int, int]]:
        """Return what to `prepare` for these rows, as far as that is known before decoding."""
        rows, index = self.assign(rows, index, first)
        return set(_keys(rows, index)[1])

    def prepare(self, keys: Iterable[tuple[int, int]]) -> None:
        """Be ready for these pairs of a code's number and a length, or refuse and add none."""
        members = dict(self.members)
        for number, n in keys:
            if (number, n) not in members:
                reduction = Reduction(of_length(self.codes[number], n), self._marks)
                options, note = self._target.settle(
                    reduction.linear, self._options_of(number, reduction.linear)
                )
                self._warn_once(number, note)
                members[number, n] = Member(reduction, options)
        if members and (self._core is None or len(members) > len(self.members)):
            self._core = self._open(list(members.values()))
            used = zip(members.items(), self._core.options, strict=True)
            self.members = {key: each._replace(options=options) for (key, each), options in used}

    def close(self) -> None:
        core, self._core = self._core, None
        if core is not None:
            core.close()

    def _by_length(self, lengths: Ints, first: int = 0) -> Ints:
        index, warning = by_length(self.codes, lengths, first)
        self._warn_once("length", warning)
        return index

    def _searches(self) -> list[tuple[Code, Options]]:
        longest = {number: member for (number, _), member in sorted(self.members.items())}
        return [(member.reduction.linear, member.options) for member in longest.values()]

    def _decode(self, llrs: Reals) -> Decoding:
        return self.decode(llrs)

    def _decode_rows(self, rows: Rows, index: Ints, masks: MaskValues | None) -> Decoding:
        keys, seen = _keys(rows, index)
        # Codes of one length always count, so that every batch is padded alike.
        shown = {*self._fixed, *seen} or {(0, lengths_of(self.code)[0])}
        self.prepare(sorted(shown))
        assert self._core is not None
        places = np.zeros(max(seen.values(), default=0) + 1, np.int64)
        groups, llrs, inputs = [], [], []
        for place, ((number, n), member) in enumerate(self.members.items()):
            if (number, n) not in shown:
                llrs.append(np.empty((0, member.reduction.linear.n)))
                continue
            frames, received = np.empty(0, np.int64), np.empty((0, n))
            if (number, n) in seen:
                places[seen[number, n]] = place
                frames = np.flatnonzero(keys == seen[number, n])
                received = rows.llrs[frames, :n]
            mask = masks[frames] if masks is not None and frames.size else None
            searched, offsets = member.reduction.to_linear(received, mask)
            llrs.append(searched)
            groups.append(frames)
            inputs.append((place, member, received, offsets))
        results, cycles = self._core.decode(llrs, places[keys])
        parts = [
            member.reduction.as_sent(results[place], received, offsets, member.options.llr_gain)
            for place, member, received, offsets in inputs
        ]
        return replace(
            interleaved(parts, groups), cycles=cycles, length=rows.length, code_index=index
        )

    def _open(self, members: Sequence[Member]) -> SharedCore:
        codes, options = [m.reduction.linear for m in members], [m.options for m in members]
        target = self._target
        if not isinstance(core := self._core, _SeparateEngines):
            self.close()
            if shared := target.factory._shared(codes, options, target.preset, target.port):
                return shared
            core = self._core = _SeparateEngines(target)
        core.grow(codes, options)
        return core

    def _warn_once(self, topic: object, warning: str | None) -> None:
        if warning and topic not in self._warned:
            self._warned.add(topic)
            warnings.warn(warning, stacklevel=5)


def _keys(rows: Rows, index: Ints) -> tuple[Ints, dict[tuple[int, int], int]]:
    """Return a key for each frame's code number and length, and the key of each such pair."""
    span = rows.llrs.shape[1] + 1
    keys = index * span + rows.length
    return keys, {divmod(key, span): key for key in np.flatnonzero(np.bincount(keys)).tolist()}


class _SeparateEngines:
    """A `SharedCore` that is an engine for each code."""

    def __init__(self, target: Target) -> None:
        self._target, self._stack, self._engines = target, ExitStack(), list[Engine]()
        self.options: Sequence[Options] = ()
        self._idle: dict[Engine, Decoding] = {}

    def grow(self, codes: Sequence[Code], options: Sequence[Options]) -> None:
        """Open the codes after those that are open already, or refuse and add none."""
        pairs = list(zip(codes, options, strict=True))[len(self._engines) :]
        with ExitStack() as stack:
            self._engines += [stack.enter_context(self._target.open(*pair)) for pair in pairs]
            self._stack.push(stack.pop_all())
        self.options = [engine.options for engine in self._engines]

    def decode(self, llrs: Sequence[Reals], code_index: Ints) -> tuple[list[Decoding], int | None]:
        results = []
        for engine, frames in zip(self._engines, llrs, strict=True):
            if not len(frames) and engine not in self._idle:
                self._idle[engine] = engine._decode(frames)
            results.append(engine._decode(frames) if len(frames) else self._idle[engine])
        cycles = [each.cycles for each in results if each.cycles is not None]
        return results, sum(cycles) if cycles else None

    def close(self) -> None:
        self._stack.close()
