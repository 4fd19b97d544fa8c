"""Bare samples: real ones, the real parts of complex ones, and packed bits."""

import math
import re
from dataclasses import replace
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from .._core.errors import InputError
from .grid import Grid, file_grid
from .llr_format import RAW_TYPES, LlrFormat
from .sigmf import SampleType, find_recording
from .source import Source

_AXIS_BLOCK, _AXIS_LEAST = 1024, 64  # samples
_AXIS_DEGREES = 20  # which cost half a decibel
_PADDING_EVIDENCE = 16  # bits that are 0


def find_samples(
    path: str | PathLike[str], form: LlrFormat
) -> tuple[str | PathLike[str], SampleType | None]:
    """Return the file to read, and the type of its samples if they are bare."""
    path, recorded = find_recording(path)
    if form.raw is None:
        return path, recorded
    given = SampleType(form.raw, np.dtype(RAW_TYPES[form.raw]), 1 + (form.raw == "complex64"))
    if recorded is not None and recorded[1:] != given[1:]:
        raise InputError(f"{path}: its metadata says {recorded.name}, not {form.raw}; drop --raw")
    return path, given


def require_bare(source: Source, form: LlrFormat) -> None:
    """Refuse a file that is not bare samples, and flags that such samples cannot follow."""
    text = source.head.decode(source.encoding, "replace")
    numbers = r"(?:[-+.\de]+[\s,;]+){6}" + r"|^[\s*;x\da-fA-F]{24,}$" * (form.raw == "bits")
    reads_as_numbers = source.kind == "text" and re.search(numbers, text)
    if source.kind not in ("binary", "text") or (reads_as_numbers and "\ufffd" not in text):
        raise source.error(f"this is {source.kind}, not bare samples; drop --raw")
    if form.keep:
        raise source.error("bare samples have no columns to keep; drop --keep")


def sample_grid(
    source: Source, kind: SampleType, n: int, form: LlrFormat, notes: list[str]
) -> Grid:
    """Return a whole file's samples, one to a row with its parts, or its bits."""
    if kind.name == "bits":
        return _bit_grid(source, n, form, notes)
    notes += check_whole(source, kind, source.size, form)
    shape = source.size // (kind.dtype.itemsize * kind.parts), kind.parts
    return file_grid(source.stream, 0, shape, kind.dtype)


def check_whole(source: Source, kind: SampleType, size: int, form: LlrFormat) -> list[str]:
    """Refuse bytes that end within a sample, or return the note that it is dropped."""
    if not (left := size % (kind.dtype.itemsize * kind.parts)):
        return []
    cause = f"{size:,} bytes are no whole number of {kind.name} values"
    if not form.drop_partial or left == size:
        raise source.error(f"{cause}; check --raw, or add --drop-partial if it was cut short")
    return ["it ends within a value, which is dropped"]


def for_stream(form: LlrFormat, lengths: ArrayLike) -> LlrFormat:
    """Return the format of frames of these lengths. Only whole bytes can be a protocol's own."""
    is_split = form.raw == "bits" and np.mod(lengths, 8).any()
    return replace(form, lowest_bit_first=False) if is_split else form


def unpacked(packed: np.ndarray, form: LlrFormat) -> np.ndarray:
    """Return the bits of bytes."""
    is_turned = form.lowest_bit_first != (form.reverse == "bytes")
    return np.unpackbits(packed, axis=-1, bitorder="little" if is_turned else "big")


def _bit_grid(source: Source, n: int, form: LlrFormat, notes: list[str]) -> Grid:
    """The bits are one stream, unless each frame is seen to be padded with 0 to whole bytes."""
    frames, left = divmod(source.size, size := -(-n // 8))
    if n > 1 and n % 8 and frames > 1 and not left and form.layout == "rows":
        rows = file_grid(source.stream, 0, (frames, size), np.dtype("u1"))
        start = unpacked(rows.block(slice(256), slice(None)), form)
        is_telling = frames * (-n % 8) >= _PADDING_EVIDENCE or 8 * source.size % n > 7
        if start.any() and not start[:, n:].any() and is_telling:
            notes.append(f"each frame is read as {size} bytes, since 0 fills the last of each")
            return Grid(
                (frames, n),
                rows.dtype,
                lambda at, cols: unpacked(rows.block(at, slice(None)), form)[:, :n][:, cols],
            )
    stored = file_grid(source.stream, 0, (source.size, 1), np.dtype("u1"))
    total = 8 * source.size

    def block(rows: slice, _: slice) -> np.ndarray:
        at = range(total)[rows]
        packed = stored.block(slice(at.start // 8, -(-at.stop // 8)), slice(None))
        return unpacked(packed.ravel(), form)[at.start % 8 :][: len(at), None]

    if total > n and total % n < 8:
        total -= total % n  # what fills the last byte
    if (
        n > 1
        and total - n > 8 * source.size - 8
        and not block(slice(total - n, total), slice(None)).any()
    ):
        notes.append("the last frame is all 0, and may only be what fills the last byte")
    return Grid((total, 1), stored.dtype, block)


def axis_warning(pairs: np.ndarray, form: LlrFormat) -> str | None:
    """Say so if complex samples, one to a row, lie off the real axis in some of their stretches.

    Squaring takes the bits off a signal, and leaves twice its angle.
    """
    parts = np.nan_to_num(pairs.astype(float), posinf=0, neginf=0) - (form.centre or 0)
    if len(parts) < _AXIS_LEAST or not parts.any():
        return None
    squares = (parts / np.abs(parts).max() @ [1, 1j]) ** 2
    blocks = [part for part in np.array_split(squares, -(-len(parts) // _AXIS_BLOCK)) if part.any()]
    means = np.array([part.sum() / np.abs(part).sum() for part in blocks])
    chance = 3 / math.sqrt(len(blocks[0]))
    is_turned = np.abs(means.imag) - chance > means.real * math.tan(math.radians(2 * _AXIS_DEGREES))
    if np.mean(is_turned | (means.real < 0.1)) < 1 / 8:
        return None
    if abs(mean := means.mean()) > max(0.1, 0.9 * np.abs(means).mean()):
        cause = f"the signal lies {abs(np.angle(mean, deg=True)) / 2:.0f} degrees off the real axis"
    else:
        cause = "the signal does not stay on the real axis"
    return f"{cause}, and only the real part is used; recover the carrier's phase first"
