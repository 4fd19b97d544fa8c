"""Offsets and check masks as the core takes them: as syndromes under the H of `columns_for`.

The core looks for words whose syndrome is `offset` of the settings XOR the frame's own `target`.
"""

from copy import copy

import numpy as np

from orbgrand import Code, InputError
from orbgrand._core.code import packed_columns
from orbgrand._core.gf2 import multiply, row_reduce
from orbgrand._core.masks import frame_offsets, mask_rows
from orbgrand._core.types import Bits


def target_for(code: Code, check_mask: int) -> int:
    """Return the `target` of a frame onto whose check bits the sender XORed `check_mask`.

    The mask has the first check bit highest. The target of an XOR of masks is the XOR of theirs.
    """
    return _syndrome(code, frame_offsets(code, check_mask, 1)[0] ^ code.offset)


def with_masks_as_targets(code: Code) -> Code:
    """Return the same code with the rows of H mixed so that each mask is its own target.

    For a CRC that is the H of the C header's functions. A code that takes no mask stays as it is.
    """
    try:
        turned = mask_rows(code)[::-1, : code.linear.n]
    except InputError:
        return code
    checks, n = code.linear.h.shape
    syndromes = multiply(code.linear.h, np.ascontiguousarray(turned.T))
    mixed = copy(code)  # a subclass keeps its own messages
    mixed.h = code.h.copy()
    mixed.h[:checks, :n] = row_reduce(np.hstack([syndromes, code.linear.h]))[0][:, len(turned) :]
    del mixed._unframed  # which was made from the old rows
    return mixed


def offset_for(code: Code) -> int:
    """Return the syndrome of every frame of `code` that has no mask."""
    return _syndrome(code, code.offset)


def parity_rows_for(code: Code) -> int:
    """Return the rows of an even code's H that add up to all ones, row 0 in bit 0.

    The same bits of a word's syndrome add up to its parity.
    """
    h = code.linear.h
    reduced, rows = row_reduce(np.column_stack([h.T, np.ones(h.shape[1], np.uint8)]))
    return sum(int(reduced[place, -1]) << int(row) for place, row in enumerate(rows))


def _syndrome(code: Code, word: Bits) -> int:
    columns = packed_columns(code.linear)
    return int(np.bitwise_xor.reduce(columns[word[: len(columns)] == 1]))
