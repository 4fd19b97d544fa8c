"""Results of frames that differ in length. Every array is padded with 0 at its end."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from .results import Decoding
from .types import Ints

Widths = tuple[int, int, int]  # of a word, a message and a list


def padded(array: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Return `array` with each row grown to this shape."""
    if array.shape[1:] == tuple(shape):
        return array
    grown = np.zeros((len(array), *shape), array.dtype)
    grown[tuple(map(slice, array.shape))] = array
    return grown


def widened(chunk: Decoding, widths: Widths) -> Decoding:
    """Return the results grown to these widths."""
    n, k, places = widths
    return replace(
        chunk,
        codeword=padded(chunk.codeword, [n]),
        message=padded(chunk.message, [k]),
        candidates=padded(chunk.candidates, [places, n]),
        p_candidate=padded(chunk.p_candidate, [places]),
        bit_llrs=None if chunk.bit_llrs is None else padded(chunk.bit_llrs, [n]),
    )


def widest_of(chunk: Decoding, others: Widths) -> Widths:
    """Return the widths that hold both."""
    (_, places, n), k = chunk.candidates.shape, chunk.message.shape[1]
    return max(n, others[0]), max(k, others[1]), max(places, others[2])


def interleaved(parts: Sequence[Decoding], frames: Sequence[Ints]) -> Decoding:
    """Put each part's results at its frames' places. A part that lacks an array gives zeros."""
    total = sum(map(len, frames))
    merged: dict[str, Any] = {}
    for name in (field.name for field in fields(Decoding)):
        values = [getattr(part, name) for part in parts]
        held = [(v, at) for v, at in zip(values, frames, strict=True) if v is not None]
        merged[name] = held[0][0] if held else None
        if isinstance(merged[name], np.ndarray):
            shape = map(max, zip(*(value.shape[1:] for value, _ in held), strict=True))
            merged[name] = np.zeros((total, *shape), merged[name].dtype)
            for value, at in held:
                merged[name][at, *map(slice, value.shape[1:])] = value
    return Decoding(**merged)
