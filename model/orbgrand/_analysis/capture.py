"""A capture as LLRs, whole or as it arrives, for Python's callers."""

import warnings
from collections.abc import Collection, Iterator
from os import PathLike
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError, require_range
from .._core.limits import MAX_COMPONENT_N
from .._core.protocol_code import lengths_of, of_length
from .._io.live import LiveFrames, open_live
from .._io.llr_format import Layout, LlrFormat, Reverse, bit_order
from .._io.llrs import open_llrs
from .._io.masks import held_masks
from .diagnosis import SAMPLE_VALUES, unsigned_warning
from .sampling import grouped
from .scale import auto_scaled
from .slips import aligned

Framing = int | Code | Collection[int | Code]


def read_llrs(
    path: str | PathLike[str],
    n: Framing,
    *,
    raw: str | None = None,
    layout: Layout = "rows",
    scale: float | Literal["auto"] = 1.0,
    negate: bool = False,
    centre: float | None = None,
    hard_bits: float | None = None,
    reverse: Reverse | None = None,
    drop_partial: bool = False,
    check_mask: ArrayLike | None = None,
    keep: int = 0,
    noise_prior: float = 0.0,
) -> Any:
    """Read a whole file, in any format that `orbgrand decode` takes, as frames x n LLRs.

    n: the length of a frame, or the code. With several, or a `crc:any`, each row has one of their
        lengths, and the LLRs come as a list with an array for each frame.
    raw: "float32", "float64", "int8", "uint8", "int16", "complex64" or "bits", for a headerless
        little-endian file.
    layout: "rows" is a frame a row, or a single row or column that is one stream. "columns" is a
        frame a column; in one stream, only the code can tell how those lie. "flat" is one stream,
        row after row, whatever their lengths.
    centre, negate, scale: a stored value less `centre`, negated if asked, times `scale` is a
        natural-log LLR that is positive for bit 0. "auto" estimates the scale; that takes the code,
        and any `check_mask`, unless the noise is Gaussian.
    noise_prior: the share of frames that are only noise, which "auto" then looks past.
    hard_bits: the file holds bits, as 0 and 1 or in hexadecimal, each wrong with this probability.
        Give the code if it is a reflected CRC, whose bytes are sent lowest bit first.
    reverse: the bits of each "frame", or of each of its "bytes", are stored last first.
    drop_partial: leave out a last frame that is cut short.
    keep: this many first columns are no LLRs. Return the LLRs, and those as frames x keep strings.

    What is skipped or estimated is reported as a `UserWarning`, as are values that look like bits
    or unsigned soft values.
    """
    frames = _Frames(n)
    if check_mask is not None and (not isinstance(n, Code) or scale != "auto"):
        raise InputError('only scale="auto" with a code uses the check mask; give it to `decode`')
    if noise_prior and scale != "auto":
        raise InputError('only scale="auto" uses the noise prior; give it to `decode` in `Options`')
    form = LlrFormat(
        raw=raw,
        layout=layout,
        centre=centre,
        scale=1.0 if scale == "auto" else scale,
        negate=negate,
        hard_bits=hard_bits,
        reverse=reverse,
        drop_partial=drop_partial,
        keep=keep,
        lowest_bit_first=frames.lowest_bit_first,
    )
    with open_llrs(path, frames.lengths, form) as file:
        notes, masks = [*file.notes, *file.warnings], None
        code = frames.code_for(file.n)
        if code is not None and check_mask is not None:
            masks = held_masks(check_mask, code, len(file))
        file = aligned(file, code, masks)
        if centre is None and hard_bits is None:
            count = SAMPLE_VALUES // file.n
            stored = file.sample(count, file.stored).astype(float)
            most = grouped(stored, file.sample(count, file.lengths), frames.code_for)[0]
            notes += filter(None, [unsigned_warning(most.llrs, most.code)])
        if scale == "auto":
            file, remarks = auto_scaled(file, frames.code_for, masks, noise_prior)
            notes += [text for _, text in remarks]
        for note in notes:
            warnings.warn(note, stacklevel=2)
        whole = 0, len(file)
        return frames.result(LiveFrames(file.read(*whole), file.lengths(*whole), file.kept(*whole)))


def stream_llrs(
    path: str | PathLike[str],
    n: Framing,
    *,
    raw: str | None = None,
    layout: Literal["rows", "flat"] = "rows",
    scale: float = 1.0,
    negate: bool = False,
    centre: float | None = None,
    hard_bits: float | None = None,
    reverse: Reverse | None = None,
    drop_partial: bool = False,
    keep: int = 0,
) -> Iterator[Any]:
    """Read text or bare samples from a pipe, and yield whatever whole frames have arrived.

    The arguments, and each batch, are as in `read_llrs`. A fault is raised after the frames before
    it.
    """
    frames = _Frames(n)
    form = LlrFormat(
        raw=raw,
        layout=layout,
        centre=centre,
        scale=scale,
        negate=negate,
        hard_bits=hard_bits,
        reverse=reverse,
        drop_partial=drop_partial,
        keep=keep,
        lowest_bit_first=frames.lowest_bit_first,
    )
    with open_live(path, frames.lengths, form) as batches:
        for batch in batches:
            for note in batch.notes + batch.warnings:
                warnings.warn(note, stacklevel=2)
            if len(batch.llrs):
                yield frames.result(batch)


class _Frames:
    """The lengths that a caller's `n` allows, and their codes."""

    def __init__(self, n: Framing) -> None:
        is_collection = isinstance(n, Collection) and not isinstance(n, str)
        given: list[Any] = list(n) if isinstance(n, Collection) and is_collection else [n]
        if not given:
            raise InputError("n is empty; give the length of a frame, or its code")
        self._codes = [code for code in given if isinstance(code, Code)]
        for item in given:
            if not isinstance(item, Code):
                require_range("n", item, 2, MAX_COMPONENT_N**2)
        each = [lengths_of(item) if isinstance(item, Code) else [item] for item in given]
        self.lengths: Collection[int] = each[0] if len(each) == 1 else set().union(*each)
        self.lowest_bit_first = bit_order(self._codes)
        self._is_list = is_collection or len(self.lengths) > 1

    def code_for(self, length: int) -> Code | None:
        codes = [code for code in self._codes if length in lengths_of(code)]
        return of_length(codes[0], length) if len(codes) == 1 else None

    def result(self, batch: LiveFrames) -> Any:
        llrs: Any = batch.llrs
        if self._is_list:
            llrs = [row[:length] for row, length in zip(batch.llrs, batch.lengths, strict=True)]
        return (llrs, batch.kept) if batch.kept.shape[1] else llrs
