"""An engine for rows that still hold HDLC's stuffed bits.

Each reading of a row is decoded as a frame, the likeliest first, until the others cannot matter. A
word counts only if a sender would stuff it as its reading says, and all are weighed against the row
itself. A reading that is not decoded counts as it would with a random code.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._core.code import Code
from .._core.errors import InputError
from .._core.marks import Marks
from .._core.masks import frame_offsets
from .._core.options import Options
from .._core.padding import padded
from .._core.protocol_code import is_nrzi, message_bits, of_length
from .._core.results import Decoding, frame_status
from .._core.types import Bits, Flags, Ints, MaskValues, Reals
from .._decoders.gcd.parameters import STOP_BELOW_BEST
from .mixed import MixedEngine, OptionsOf
from .rows import Rows, fit_table, stuffed_lengths
from .selection import Target
from .stuffing import LARGEST_LLR, destuffed, likeliest_readings, restuffed

_READINGS = (1, 4, 16, 64)  # how many of a row's have been decoded after each round
_VALUES = 1 << 21  # of the readings that are decoded at a time


class _Words(NamedTuple):
    """Words, each with the row that it was found in."""

    row: Ints
    mass: Reals  # natural log
    bits: Bits
    length: Ints
    code_index: Ints
    flips: Ints


class _Search:
    """What is known of a batch so far. Masses are natural logs."""

    def __init__(self, rows: Rows, masks: MaskValues | None) -> None:
        self.rows, self.masks, count = rows, masks, len(rows.llrs)
        self.words: list[_Words] = []
        self.best, self.unlisted, self.unread = np.full((3, count), -np.inf)
        self.queries, self.at_limit = np.zeros(count, np.int64), np.zeros(count, bool)
        self.reports: list[tuple[float | None, int | None, bool]] = []


class DestuffingEngine(MixedEngine):
    """`codeword` is the frame without stuffing, but `corrected` counts the stuffed bits too."""

    def __init__(
        self, codes: Sequence[Code], options_of: OptionsOf, target: Target, marks: Marks
    ) -> None:
        if marks.unknown:
            raise InputError(
                "unknown bits would hide the stuffing; give them the LLR 0 in the rows"
            )
        if len(set(map(is_nrzi, codes))) > 1:
            raise InputError(
                "stuffed rows hold either bits or levels; give nrzi=1 to all codes or none"
            )
        self._nrzi, self._refused = int(is_nrzi(codes[0])), set[tuple[int, int]]()
        super().__init__(codes, options_of, target, marks)
        self._given = [options_of(number, of_length(code)) for number, code in enumerate(codes)]
        if any(options.bit_llrs for options in self._given):
            self.close()
            raise InputError(
                "a stuffed row's positions are uncertain, so it has no bit LLRs; drop them"
            )

    def assign(self, rows: Rows, index: Ints | None, first: int = 0) -> tuple[Rows, Ints]:
        """Only a reading has a length that can choose a code, so with no index a row has -1."""
        spans = [stuffed_lengths(code) for code in self.codes]
        fits = np.array([(rows.length >= s[0]) & (rows.length <= s[-1]) for s in spans])
        is_fit = fits.any(axis=0) if index is None else fits[index, np.arange(len(index))]
        for row in np.flatnonzero(~is_fit)[:1]:
            needs = " and ".join(
                f"a stuffed frame of {code.name} has {span[0]} to {span[-1]:,}"
                for number, (code, span) in enumerate(zip(self.codes, spans, strict=True))
                if index is None or index[row] == number
            )
            raise InputError(f"frame {first + row} has {rows.length[row]:,} LLRs, but {needs}")
        return rows, np.full(len(rows.llrs), -1) if index is None else index

    def needs(self, rows: Rows, index: Ints | None, first: int) -> set[tuple[int, int]]:
        self.assign(rows, index, first)
        return set()

    def _decode_rows(self, rows: Rows, index: Ints, masks: MaskValues | None) -> Decoding:
        llrs = np.ascontiguousarray(np.clip(rows.llrs, -LARGEST_LLR, LARGEST_LLR))
        search = _Search(Rows(llrs, rows.length), masks)
        enough = min(map(_enough, self._given))
        waiting, done = np.arange(len(llrs)), 0
        for most in _READINGS:
            size = max(_VALUES // (most * max(llrs.shape[1], 1)), 1)
            for start in range(0, len(waiting) or not done, size):
                self._read(search, waiting[start : start + size], index, done, most)
            waiting, done = waiting[search.unread[waiting] > search.best[waiting] + enough], most
        return self._results(search, index)

    def _read(self, search: _Search, rows: Ints, choices: Ints, done: int, most: int) -> None:
        """Decode the readings of these rows, from number `done` up to `most`."""
        llrs, lengths = search.rows
        fits = fit_table(self.codes, llrs.shape[1])
        fits = np.vstack([fits, fits.any(axis=0)])  # the choice -1 is any code
        marks, masses, search.unread[rows] = likeliest_readings(
            llrs[rows], lengths[rows], self._nrzi, fits, choices[rows], most
        )
        at, place = np.nonzero(masses[:, done:] > -np.inf)
        rows, marks, masses = rows[at], marks[at, done + place], masses[at, done + place]
        n, index = lengths[rows] - np.count_nonzero(marks, axis=1), choices[rows]
        if (index < 0).any():
            index = self._by_length(n)
        if done:  # a rival reading may be too long for an engine that holds the likeliest
            held = self._holds(index, n)
            np.logaddexp.at(search.unlisted, rows[~held], masses[~held] + self._with_noise)
            rows, n, index, marks, masses = (
                rows[held],
                n[held],
                index[held],
                marks[held],
                masses[held],
            )
        llrs, lengths = llrs[rows], lengths[rows]
        frames = Rows(destuffed(llrs, lengths, marks, self._nrzi), n)
        masks = None if search.masks is None else search.masks[rows]
        found = super()._decode_rows(frames, index, masks)

        costs, is_right, flips = restuffed(found.candidates, llrs, lengths, marks, self._nrzi)
        free_bits = np.empty(len(rows))
        for code, group in self._groups(index, n):
            free_bits[group] = code.k
        word_masses = -costs - math.log(2) * free_bits[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            unlisted = word_masses[:, 0] + np.log(found.p_not_in_list / found.p_candidate[:, 0])
        unlisted = np.where(found.p_candidate[:, 0] > 0, unlisted, masses + self._with_noise)
        np.logaddexp.at(search.unlisted, rows, unlisted)
        at, place = np.nonzero(is_right & (found.p_candidate > 0))
        bits = padded(found.candidates[at, place][:, : llrs.shape[1]], llrs.shape[1:])
        words = _Words(rows[at], word_masses[at, place], bits, n[at], index[at], flips[at, place])
        search.words.append(words)
        np.maximum.at(search.best, words.row, words.mass)
        np.add.at(search.queries, rows, found.queries)
        if found.at_limit is not None:
            search.at_limit[rows[found.at_limit]] = True
        search.reports.append((found.llr_step, found.cycles, found.at_limit is not None))

    def _results(self, search: _Search, choices: Ints) -> Decoding:
        count, places = len(choices), max(options.list_size for options in self._given)
        words = _Words(*map(np.concatenate, zip(*search.words, strict=True)))
        order = np.lexsort((-words.mass, words.row))
        words = _Words._make(column[order] for column in words)
        rank = np.arange(len(words.row)) - np.searchsorted(words.row, words.row)
        listed, first, found = rank < places, rank == 0, search.best > -np.inf

        codeword, length, index = self._hard_decisions(search.rows, choices, ~found)
        corrected = np.zeros(count, np.int64)
        codeword[found], length[found] = words.bits[first], words.length[first]
        index[found], corrected[found] = words.code_index[first], words.flips[first]
        groups = list(self._groups(index, length))
        codes = [code for code, _ in groups] + [self.codes[number] for number, _ in self._fixed]
        message = np.zeros((count, max(map(message_bits, codes), default=0)), np.uint8)
        for code, group in groups:
            masks = None if search.masks is None else search.masks[group]
            unmasked = codeword[group, : code.n] ^ code.offset
            unmasked ^= frame_offsets(code, masks, len(unmasked))
            message[group, : message_bits(code)] = code.message(unmasked)
        n = max([*(code.n for code in codes), *words.length[listed]], default=0)

        masses = np.full((count, places + 1), -np.inf)
        masses[:, -1] = np.logaddexp(search.unlisted, search.unread + self._with_noise)
        masses[~found, -1] = 0
        np.logaddexp.at(masses, (words.row, np.minimum(rank, places)), words.mass)
        shares = np.exp(masses - masses.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        p_error = np.minimum(shares[:, 1:].sum(axis=1), 1)
        candidates = np.zeros((count, places, n), np.uint8)
        candidates[words.row[listed], rank[listed]] = padded(words.bits[listed, :n], [n])
        thresholds = np.array([1 if o.threshold is None else o.threshold for o in self._given])
        steps, cycles, tells_limit = zip(*search.reports, strict=True)
        return Decoding(
            codeword=padded(codeword[:, :n].copy(), [n]),
            message=message,
            p_error=p_error,
            status=frame_status(found, p_error > thresholds[index]),
            queries=search.queries,
            candidates=candidates,
            p_candidate=shares[:, :-1].copy(),
            p_not_in_list=shares[:, -1].copy(),
            llr_step=steps[0],
            cycles=None if cycles[0] is None else sum(each or 0 for each in cycles),
            at_limit=search.at_limit if tells_limit[0] else None,
            corrected=corrected,
            length=length,
            code_index=index,
        )

    def _hard_decisions(self, rows: Rows, choices: Ints, wanted: Flags) -> tuple[Bits, Ints, Ints]:
        """Return the likeliest reading of the wanted rows, cut or padded to the nearest length."""
        bits = np.zeros(rows.llrs.shape, np.uint8)
        length, index = np.zeros((2, len(bits)), np.int64)
        llrs, lengths, width = rows.llrs[wanted], rows.length[wanted], rows.llrs.shape[1]
        anything = np.ones((1, width + 1), bool)
        marks = likeliest_readings(llrs, lengths, self._nrzi, anything, 0 * lengths, 1)[0]
        marks = np.ascontiguousarray(marks[:, 0])
        bits[wanted] = destuffed(llrs, lengths, marks, self._nrzi) < 0
        fits = fit_table(self.codes, width)
        for row, n in zip(np.flatnonzero(wanted), lengths - (marks > 0).sum(axis=1), strict=True):
            numbers, sizes = np.nonzero(fits)
            is_other = (choices[row] >= 0) & (numbers != choices[row])
            nearest = np.lexsort((-numbers, np.abs(sizes - n), is_other))[0]
            index[row], length[row] = numbers[nearest], sizes[nearest]
            bits[row, length[row] :] = 0
        return bits, length, index

    @property
    def _with_noise(self) -> float:
        """The log of a reading's mass as a frame or as noise, over that as a frame."""
        return -math.log1p(-max(options.noise_prior for options in self._given))

    def _holds(self, index: Ints, lengths: Ints) -> Flags:
        keys = list(zip(index.tolist(), lengths.tolist(), strict=True))
        for key in sorted(set(keys) - self.members.keys() - self._refused):
            with suppress(InputError):
                self.prepare([key])
            if key not in self.members:
                self._refused.add(key)
        return np.array([key in self.members for key in keys], bool)

    def _groups(self, index: Ints, lengths: Ints) -> Iterator[tuple[Code, Flags]]:
        for number, n in set(zip(index.tolist(), lengths.tolist(), strict=True)):
            yield of_length(self.codes[number], n), (index == number) & (lengths == n)


def _enough(options: Options) -> float:
    """Return the log of the share of the best word that may go unread, as in GCD's own rule."""
    share = 0.5**STOP_BELOW_BEST
    if options.threshold is not None:
        share = min(share, max(options.threshold / 2, 1e-300))
    return math.log(share / options.stop_margin)
