"""TDATA of the streams. Every field is whole bytes, little-endian and naturally aligned."""

from collections.abc import Callable

from amaranth import Const, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from orbgrand import CoreConfig


def llr_bytes(config: CoreConfig) -> int:
    """The size of an LLR's lane."""
    return -(-config.formats.llr_bits // 8)


def llr_beat_layout(config: CoreConfig) -> data.ArrayLayout:
    """LLR codes, the earliest position in the lowest lane."""
    return data.ArrayLayout(signed(8 * llr_bytes(config)), config.llrs_per_beat)


def llr_bus(config: CoreConfig) -> wiring.Signature:
    """An AXI4-Stream of frames of LLRs. Each bus is as its source sees it."""
    return _bus(llr_beat_layout(config).size, config.tag_bits)


def input_bus(config: CoreConfig) -> wiring.Signature:
    """The same, with any target above the tag."""
    target_bits = config.max_checks * config.check_masks
    return _bus(llr_beat_layout(config).size, config.tag_bits + target_bits)


def result_bus(config: CoreConfig) -> wiring.Signature:
    """An AXI4-Stream of candidates."""
    return _bus(result_beat_layout(config).size, config.tag_bits, has_keep=False)


def message_bus(config: CoreConfig) -> wiring.Signature:
    """An AXI4-Stream of messages, one a beat."""
    return _bus(config.max_n, message_user_layout().size)


def _bus(data_bits: int, user_bits: int, *, has_keep: bool = True) -> wiring.Signature:
    axis = {
        "tdata": Out(data_bits),
        **({"tkeep": Out(data_bits // 8)} if has_keep else {}),
        "tuser": Out(user_bits),
        "tlast": Out(1),
        "tvalid": Out(1),
        "tready": In(1),
    }
    return wiring.Signature(axis)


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
        "reserved": 8,
        "codeword": config.max_n,
    }
    used = data.StructLayout(fields).size
    return data.StructLayout(fields | {"padding": (1 << ceil_log2(used)) - used})


def message_user_layout() -> data.StructLayout:
    """TUSER beside a message: these fields of its frame's first result."""
    return data.StructLayout({"tag": 32, "odds_wrong": signed(32), "status": 8})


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
