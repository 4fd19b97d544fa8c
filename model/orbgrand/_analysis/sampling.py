"""A sample of a file's frames, in groups of one length and code."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.code import Code
from .._core.types import Ints, MaskValues, Reals
from .._io.llrs import LlrFile
from .._io.masks import Masks

# The code whose checks rows of a length should pass as they are read, if there is one.
CodeFor = Callable[[int], Code | None]

_MOST_CODES = 8  # each takes a while to make


class Group(NamedTuple):
    """Frames of one length."""

    llrs: Reals
    code: Code | None = None
    masks: MaskValues | None = None


def sampled(file: LlrFile, values: int, code_for: CodeFor, masks: Masks | None) -> list[Group]:
    """Return about this many values from all over the file, the commonest length first."""
    frames = values // file.n
    some_masks = file.sample(frames, masks.read) if masks else None
    return grouped(file.sample(frames), file.sample(frames, file.lengths), code_for, some_masks)


def grouped(
    llrs: Reals, lengths: Ints, code_for: CodeFor, masks: MaskValues | None = None
) -> list[Group]:
    """Part padded frames by their length, the commonest first."""
    held, counts = np.unique(lengths, return_counts=True)
    groups = []
    for rank, length in enumerate(held[np.argsort(-counts, kind="stable")].tolist()):
        rows = lengths == length
        code = code_for(length) if rank < _MOST_CODES else None
        groups.append(Group(llrs[rows, :length], code, None if masks is None else masks[rows]))
    return groups
