"""Between arrays and the core's payloads, packed as little-endian bytes."""

import numpy as np
from amaranth import Shape
from amaranth.lib import data

from orbgrand import CoreConfig, ToolError
from orbgrand._core.core_output import CoreOutput
from orbgrand._core.types import Bits, Ints

from .ports import beat_layout, result_layout


def pack_frames(
    config: CoreConfig, llr_codes: Ints, tags: Ints | None = None, code: int = 0
) -> Bits:
    """Return frames x beats x bytes of `beat_layout`. Tags count from 0 unless given."""
    frames, n = llr_codes.shape
    layout, lanes = beat_layout(config), config.llrs_per_beat
    beats = -(-n // lanes)
    padded = np.zeros((frames, beats * lanes), np.int16)
    padded[:, :n] = llr_codes
    tags = np.arange(frames) if tags is None else np.asarray(tags)

    bits = np.zeros((frames, beats, layout.size), np.uint8)
    llr_bits = _to_bits(padded, config.formats.llr_bits)
    bits[..., _span(layout, "llrs")] = llr_bits.reshape(frames, beats, layout["llrs"].width)
    bits[..., _span(layout, "tag")] = _to_bits(tags, config.tag_bits)[:, None]
    bits[:, -1, _span(layout, "last")] = 1
    if code:
        bits[..., _span(layout, "code")] = _to_bits(np.array(code), layout["code"].width)
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack_fields(config: CoreConfig, rows: Bits) -> dict[str, np.ndarray]:
    """Split rows of `result_layout` bytes into integers by field; `codeword` stays as bits."""
    layout = result_layout(config)
    bits = np.unpackbits(rows, axis=1, bitorder="little")
    fields = {}
    for name, field in layout:
        span = bits[:, _span(layout, name)]
        if name != "codeword":
            weights = 1 << np.arange(field.width)
            weights[-1] *= -1 if Shape.cast(field.shape).signed else 1
            span = span @ weights
        fields[name] = span
    return fields


def unpack_results(config: CoreConfig, n: int, list_size: int, rows: Bits) -> CoreOutput:
    """Gather rows of `result_layout` bytes into frames, in the order of their tags.

    Each frame's rows must be together, and no two frames may share a tag.
    """
    fields = unpack_fields(config, rows)
    ends = np.flatnonzero(fields["last"])
    lengths = np.diff(ends, prepend=-1)
    if (
        lengths.sum() != len(rows)
        or (lengths != np.maximum(fields["found"][ends], 1)).any()
        or (lengths > list_size).any()
    ):
        raise ToolError("the core's results do not form whole lists")
    starts = ends - lengths + 1
    frame = np.repeat(np.argsort(np.argsort(fields["tag"][ends], kind="stable")), lengths)
    place = np.arange(len(rows)) - np.repeat(starts, lengths)

    words = np.zeros((len(ends), list_size, n), np.uint8)
    words[frame, place] = fields["codeword"][:, :n]
    odds_wrong = np.full((len(ends), list_size), config.formats.odds_max)
    odds_wrong[frame, place] = fields["odds_wrong"]
    first = starts[np.argsort(frame[starts])]
    for name in ("status", "queries", "found", "odds_missing", "tag", "at_limit"):
        if (fields[name] != fields[name][first][frame]).any():
            raise ToolError(f"the core's results differ in {name} within one list")
    return CoreOutput(
        status=fields["status"][first].astype(np.uint8),
        queries=fields["queries"][first],
        found=fields["found"][first],
        words=words,
        odds_wrong=odds_wrong,
        odds_missing=fields["odds_missing"][first],
        at_limit=fields["at_limit"][first] == 1,
    )


def unpack_llrs(config: CoreConfig, n: int, rows: Bits) -> Ints:
    """Return the frames x n LLR codes in rows that begin as `beat_layout` bytes do."""
    width, lanes = config.formats.llr_bits, config.llrs_per_beat
    bits = np.unpackbits(rows, axis=1, count=width * lanes, bitorder="little")
    weights = np.append(1 << np.arange(width - 1), -1 << width - 1)
    codes: Ints = (bits.reshape(-1, -(-n // lanes) * lanes, width) @ weights)[:, :n]
    return codes


def _span(layout: data.StructLayout, name: str) -> slice:
    return slice(layout[name].offset, layout[name].offset + layout[name].width)


def _to_bits(values: np.ndarray, width: int) -> Bits:
    bits: Bits = (values[..., None] >> np.arange(width, dtype=values.dtype) & 1).astype(np.uint8)
    return bits
