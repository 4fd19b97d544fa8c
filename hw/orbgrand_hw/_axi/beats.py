"""TDATA of the streams. Every field is whole bytes, little-endian and naturally aligned."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from orbgrand import CoreConfig

_NARROWEST_DMA = 4  # bytes


def llr_bytes(config: CoreConfig) -> int:
    """The size of an LLR's lane."""
    return -(-config.formats.llr_bits // 8)


def llr_beat_layout(config: CoreConfig) -> data.ArrayLayout:
    """LLR codes, the earliest position in the lowest lane."""
    return data.ArrayLayout(signed(8 * llr_bytes(config)), config.llrs_per_beat)


def llr_bus(config: CoreConfig) -> wiring.Signature:
    """An AXI4-Stream of frames of LLRs, with any target above the tag. Each bus is its source's."""
    user_bits = config.tag_bits + config.max_checks * config.check_masks
    return _bus(llr_beat_layout(config).size, _sidebands(config, user_bits))


def result_bus(config: CoreConfig) -> wiring.Signature:
    """An AXI4-Stream of candidates."""
    sidebands = _sidebands(config, config.tag_bits)
    return _bus(result_beat_layout(config).size, sidebands, has_keep=False)


def message_bus(config: CoreConfig) -> wiring.Signature:
    """An AXI4-Stream of messages, one a beat."""
    return _bus(config.max_n, _sidebands(config, message_user_layout().size))


def buffer_bus(config: CoreConfig) -> wiring.Signature:
    """An AXI4-Stream of a DMA's buffers. In each, a header and its frame take whole words."""
    return _bus(8 * buffer_word_bytes(config), {})


def buffer_word_bytes(config: CoreConfig) -> int:
    """The size of a beat of `buffer_bus`."""
    return max(llr_bytes(config) * config.llrs_per_beat, _NARROWEST_DMA)


def dest_of(axis: Any) -> Any:
    """Return the code's number on a bus. In a build with one code it has no bits."""
    return axis.tdest if "tdest" in axis.signature.members else Cat()


def _sidebands(config: CoreConfig, user_bits: int) -> dict[str, int]:
    return {"tuser": user_bits} | ({"tdest": exact_log2(config.codes)} if config.codes > 1 else {})


def _bus(data_bits: int, sidebands: dict[str, int], *, has_keep: bool = True) -> wiring.Signature:
    axis = {
        "tdata": Out(data_bits),
        **({"tkeep": Out(data_bits // 8)} if has_keep else {}),
        **{name: Out(bits) for name, bits in sidebands.items()},
        "tlast": Out(1),
        "tvalid": Out(1),
        "tready": In(1),
    }
    return wiring.Signature(axis)


def header_layout(config: CoreConfig) -> data.StructLayout:
    """What stands before each frame of a buffer. `length` counts its LLRs."""
    fields = {"tag": 32, "length": 16, "code": 8, "reserved": 8}
    fields |= {"target": 64} if config.check_masks else {}
    padding = -data.StructLayout(fields).size % (8 * buffer_word_bytes(config))
    return data.StructLayout(fields | ({"padding": padding} if padding else {}))


def result_beat_layout(config: CoreConfig) -> data.StructLayout:
    """One candidate. Only the end depends on the build, and DMA engines like a power of two."""
    fields = {
        "tag": 32,
        "queries": 32,
        "odds_wrong": signed(32),
        "odds_missing": signed(32),
        "status": 8,
        "found": 8,
        "at_limit": 8,
        "code" if config.codes > 1 else "reserved": 8,
        "codeword": config.max_n,
    }
    used = data.StructLayout(fields).size
    return data.StructLayout(fields | {"padding": (1 << ceil_log2(used)) - used})


def message_user_layout() -> data.StructLayout:
    """TUSER beside a message: these fields of its frame's first result."""
    return data.StructLayout({"tag": 32, "odds_wrong": signed(32), "status": 8})


def retagged(target: Any, source: Any, tag: Any) -> list[Any]:
    """Return the statements that copy a payload into one with another tag."""
    return [target[name].eq(tag if name == "tag" else source[name]) for name, _ in target.shape()]


def saturate(value: Value, bits: int, delay: Callable[[Value], Value] = lambda v: v) -> Value:
    """Return the signed number of `bits` bits that is nearest to a wider signed one.

    A steady value can afford to `delay` the test of its range.
    """
    top = value[bits - 1 :]
    limit = Mux(value[-1], 1 << bits - 1, (1 << bits - 1) - 1)
    nearest: Value = Mux(delay(top.all() | ~top.any()), value[:bits], limit).as_signed()
    return nearest


def lowest_bits(count: Value, width: int) -> Value:
    """Return `width` bits, the lowest `count` of them set. `count` must be from 0 to `width`.

    As a shift this is a few LUTs, where comparisons would be carry chains.
    """
    ones: Value = ~(Const(-1, width) << count[: width.bit_length()])[:width]
    return ones
