"""Decoding a file of any length in bounded memory."""

import time
from collections.abc import Iterator

import numpy as np

from .._core.product_code import ProductCode
from .._core.results import Decoding
from .._core.types import Ints, Reals
from .._io.llrs import LlrFile
from .._io.masks import Masks
from .engine import Engine
from .mixed import MixedEngine
from .rows import Rows

_VALUES = 1 << 20  # candidate bits in a chunk
_SECONDS = 0.5  # compiled code hears no Ctrl-C, so a chunk should end about this soon
# The core drains between chunks, which adds cycles. At this size they are lost in the total.
_CYCLE_COUNTING_FRAMES = 1 << 17


def decode_chunks(
    engine: Engine,
    llrs: LlrFile,
    counts_cycles: bool,
    masks: Masks | None = None,
    index: np.ndarray | None = None,
) -> Iterator[Decoding]:
    """Yield the results in order. No result but `cycles` depends on where the chunks are cut.

    `index` holds the number of each frame's code.
    """
    if isinstance(engine, MixedEngine):
        _check_rows(engine, llrs, index)
    largest = max(1, _VALUES // (llrs.n * (engine.options.list_size + 1)))
    lines = llrs.n // engine.code.component.n if isinstance(engine.code, ProductCode) else 1
    first, size = 0, _CYCLE_COUNTING_FRAMES // lines if counts_cycles else min(16, largest)
    while first < len(llrs):
        start = time.monotonic()
        frames = llrs.read(first, size), llrs.lengths(first, size)
        chunk = decode_part(engine, *frames, first, masks, index)
        first += size
        if not counts_cycles:
            is_quick = time.monotonic() - start < _SECONDS
            size = min(2 * size, largest) if is_quick else max(size // 2, 1)
        yield chunk


def decode_part(
    engine: Engine,
    llrs: Reals,
    lengths: Ints,
    first: int,
    masks: Masks | None,
    index: np.ndarray | None,
) -> Decoding:
    """Decode the frames from number `first` on. `masks` and `index` are those of all frames."""
    mask = masks.read(first, len(llrs)) if masks else None
    if not isinstance(engine, MixedEngine):
        return engine.decode(llrs, mask)
    rows = Rows(llrs, lengths.astype(np.int64, copy=False))
    return engine.decode_rows(rows, _part(index, first, len(llrs)), mask, first)


def _check_rows(engine: MixedEngine, llrs: LlrFile, index: np.ndarray | None) -> None:
    """Refuse now a row that its code, or a code that the engine, cannot take."""
    step, keys = max(_VALUES // llrs.n, 1), set()
    for first in range(0, len(llrs), step):
        lengths = llrs.lengths(first, step).astype(np.int64, copy=False)
        # Only with an index can a row hold padding, which is told by its values.
        may_be_padded = index is not None and not llrs.is_stream
        values = llrs.read(first, step) if may_be_padded else np.empty((len(lengths), llrs.n))
        keys |= engine.needs(Rows(values, lengths), _part(index, first, step), first)
    engine.prepare(sorted(keys))


def _part(index: np.ndarray | None, first: int, count: int) -> Ints | None:
    return None if index is None else index[first : first + count].astype(np.int64)
