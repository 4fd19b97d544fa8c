"""Decoding a file of any length in bounded memory."""

import time
from collections.abc import Iterator

from .._core.product_code import ProductCode
from .._core.results import Decoding
from .._io.llrs import LlrFile
from .._io.masks import Masks
from .engine import Engine

_VALUES = 1 << 20  # candidate bits in a chunk
_SECONDS = 0.5  # compiled code hears no Ctrl-C, so a chunk should end about this soon
# The core drains between chunks, which adds cycles. At this size they are lost in the total.
_CYCLE_COUNTING_FRAMES = 1 << 17


def decode_chunks(
    engine: Engine, llrs: LlrFile, counts_cycles: bool, masks: Masks | None = None
) -> Iterator[Decoding]:
    """Yield the results in order. No result but `cycles` depends on where the chunks are cut."""
    largest = max(1, _VALUES // (llrs.n * (engine.options.list_size + 1)))
    lines = llrs.n // engine.code.component.n if isinstance(engine.code, ProductCode) else 1
    first, size = 0, _CYCLE_COUNTING_FRAMES // lines if counts_cycles else min(16, largest)
    while first < len(llrs):
        start = time.monotonic()
        chunk = engine.decode(llrs.read(first, size), masks.read(first, size) if masks else None)
        first += size
        if not counts_cycles:
            is_quick = time.monotonic() - start < _SECONDS
            size = min(2 * size, largest) if is_quick else max(size // 2, 1)
        yield chunk
