"""Frames of several lengths, and the code that each belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.protocol_code import lengths_of
from .._core.types import Flags, Ints, Reals

Frames = ArrayLike | Sequence[ArrayLike]

_PADDING = 4  # values


class Rows(NamedTuple):
    """Frames x longest LLRs. What follows a frame's `length` means nothing."""

    llrs: Reals
    length: Ints


def checked_rows(llrs: Frames, length: ArrayLike | None) -> Rows:
    """Take an array, or a list of rows. Unless `length` says less, a frame is its whole row."""
    is_array = isinstance(llrs, np.ndarray) and llrs.dtype != object
    is_list = not is_array and isinstance(llrs, list | tuple | np.ndarray)
    if is_list and not (len(llrs) and np.isscalar(llrs[0])):  # type: ignore[arg-type, index]
        array, lengths = _stacked(llrs)  # type: ignore[arg-type]
    else:
        array = np.atleast_2d(_reals(llrs))
        if array.ndim != 2:
            raise InputError(f"give a row of LLRs for each frame, not shape {array.shape}")
        lengths = np.full(len(array), array.shape[1])
    if length is None:
        return Rows(array, lengths)
    given = per_frame("length", length, len(array))
    if (wrong := np.flatnonzero((given < 1) | (given > lengths))).size:
        frame = wrong[0]
        raise InputError(
            f"frame {frame} has {lengths[frame]} LLRs, so its length is not {given[frame]}"
        )
    return Rows(array, given)


def refuse_nan(rows: Rows) -> None:
    """Refuse one within a frame. As padding it does no harm."""
    if rows.llrs.size and np.isnan(rows.llrs.min()):
        for frame, position in np.argwhere(np.isnan(rows.llrs) & _within(rows))[:1]:
            raise InputError(f"LLR {position} of frame {frame} is NaN; use 0 for an unknown bit")


def per_frame(name: str, values: ArrayLike, frames: int) -> Ints:
    """Return a whole number for each frame, from one for all or one for each."""
    array = np.asarray(values)
    if array.shape not in ((), (frames,)):
        raise InputError(
            f"give one {name}, or one for each of {frames:,} frames, not shape {array.shape}"
        )
    if array.size and array.dtype.kind not in "iub":
        raise InputError(f"{name} must hold whole numbers, not {array.dtype}")
    return np.broadcast_to(array, (frames,)).astype(np.int64)


def checked_index(code_index: ArrayLike, codes: int, frames: int) -> Ints:
    """Return the number of each frame's code."""
    index = per_frame("code_index", code_index, frames)
    for frame in np.flatnonzero((index < 0) | (index >= codes))[:1]:
        raise InputError(
            f"frame {frame} has the code number {index[frame]}, but they run from 0 to {codes - 1}"
        )
    return index


def stuffed_lengths(code: Code) -> range:
    """Return the lengths that a row may have while it holds a 0 after every five 1s."""
    span = lengths_of(code)
    return range(span[0], span[-1] + span[-1] // 5 + 1)


def fit_table(codes: Sequence[Code], longest: int) -> Flags:
    """Return codes x (longest + 1): whether each code has frames of each length."""
    fits = np.zeros((len(codes), longest + 1), bool)
    for row, code in zip(fits, codes, strict=True):
        span = lengths_of(code)
        row[span.start : span.stop : span.step] = True
    return fits


def by_length(codes: Sequence[Code], lengths: Ints, first: int = 0) -> tuple[Ints, str | None]:
    """Return the last code that has each length, and a warning if another has one of them too.

    `first` is the number of the first frame, for a refusal.
    """
    fits = fit_table(codes, int(lengths.max(initial=0)))
    rivals = fits.sum(axis=0)[lengths]
    for frame in np.flatnonzero(rivals == 0)[:1]:
        needs = " and ".join(dict.fromkeys(map(_needs, codes)))
        raise InputError(f"frame {first + frame} has {lengths[frame]:,} LLRs, but {needs}")
    index = (len(codes) - 1 - fits[::-1].argmax(axis=0))[lengths]
    for frame in np.flatnonzero(rivals > 1)[:1]:
        return index, (
            f"several codes have frames of {lengths[frame]} bits, so the last of them holds, "
            f"{codes[index[frame]].name}; to choose for each frame, give --code-index"
        )
    return index, None


def padding_warning(codes: Sequence[Code], rows: Rows, first: int = 0) -> str | None:
    """Warn of a row whose length chooses its code, though it looks like a shorter frame padded."""
    frames = np.flatnonzero(rows.llrs[np.arange(len(rows.llrs)), rows.length - 1] == 0)
    if not frames.size:
        return None
    ends = Rows(rows.llrs[frames], rows.length[frames])
    soft = ((ends.llrs != 0) & _within(ends))[:, ::-1]
    used = np.where(soft.any(axis=1), soft.shape[1] - soft.argmax(axis=1), 0)
    # A few LLRs are 0 by chance, so the last few must be, and a shorter frame end among them.
    is_padded = fit_table(codes, soft.shape[1])[:, used].any(axis=0)
    least = _PADDING if len(codes) > 1 else 2 * _PADDING
    for at in np.flatnonzero(is_padded & (ends.length - used >= least))[:1]:
        return (
            f"frame {first + frames[at]} ends in {ends.length[at] - used[at]} LLRs of 0, which "
            "count as bits; if they are padding, leave them out, or give a code for each length "
            "and --code-index"
        )
    return None


def without_padding(codes: Sequence[Code], rows: Rows, index: Ints, first: int = 0) -> Rows:
    """Cut each row to the length of its code. Only padding may go: one value, repeated."""
    is_fit = fit_table(codes, rows.llrs.shape[1])[index, rows.length]
    if is_fit.all():
        return rows
    # Where a code has many lengths, nothing tells where its padding would start.
    only = np.array([span[0] if len(span := lengths_of(code)) == 1 else 1 << 62 for code in codes])
    lengths = np.where(is_fit, rows.length, only[index])
    is_wrong = lengths > rows.length
    for n in np.unique(only[only < rows.llrs.shape[1]]):
        frames = np.flatnonzero((lengths == n) & (rows.length > n))
        tails = Rows(rows.llrs[frames, n:], rows.length[frames] - n)
        if tails.llrs.view(np.uint64).max(initial=0):  # the quickest way to see that all are 0
            values = (tails.llrs + 0.0).view(np.int64)  # so NaN equals NaN, and -0 equals 0
            is_wrong[frames] = ((values != values[:, :1]) & _within(tails)).any(axis=1)
    for frame in np.flatnonzero(is_wrong)[:1]:
        raise InputError(
            f"frame {first + frame} has {rows.length[frame]:,} LLRs, but its code is number "
            f"{index[frame]}, and {_needs(codes[index[frame]])}; check the code numbers"
            + ", or pad with 0"
            * bool(lengths[frame] < rows.length[frame])
        )
    return Rows(rows.llrs, lengths)


def _needs(code: Code) -> str:
    if len(span := lengths_of(code)) == 1:
        return f"{code.name} needs {span[0]}"
    steps = f", in steps of {span.step}" * (span.step > 1)
    return f"{code.name} needs {span[0]} to {span[-1]:,}{steps}"


def _within(rows: Rows) -> Flags:
    return np.arange(rows.llrs.shape[1]) < rows.length[:, None]


def _reals(values: object) -> Reals:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("give a row of LLRs for each frame") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"LLRs must be real numbers, not {array.dtype}")
    return array.astype(np.float64, copy=False)


def _stacked(rows: Sequence[Sequence[float]]) -> Rows:
    try:
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        values = np.concatenate(rows) if len(rows) else np.empty(0)
    except (TypeError, ValueError):
        values = np.empty((0, 0))
    if values.ndim != 1:
        raise InputError("give a row of LLRs for each frame")
    stacked = Rows(np.zeros((len(rows), lengths.max(initial=0))), lengths)
    stacked.llrs[_within(stacked)] = _reals(values)
    return stacked
