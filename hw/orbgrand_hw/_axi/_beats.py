"""TDATA of the two streams. Every field is whole bytes, little-endian and naturally aligned."""

from amaranth import Mux, Value, signed
from amaranth.lib import data
from amaranth.utils import ceil_log2

from orbgrand import CoreConfig


def llr_bytes(config: CoreConfig) -> int:
    """The size of an LLR's lane."""
    return -(-config.formats.llr_bits // 8)


def llr_beat_layout(config: CoreConfig) -> data.ArrayLayout:
    """LLR codes, the earliest position in the lowest lane."""
    return data.ArrayLayout(signed(8 * llr_bytes(config)), config.llrs_per_beat)


def result_beat_layout(config: CoreConfig) -> data.StructLayout:
    """One candidate. Only the end depends on the build, and DMA engines like a power of two."""
    fields = {
        "tag": 32,
        "queries": 32,
        "odds_wrong": signed(32),
        "odds_missing": signed(32),
        "status": 8,
        "found": 8,
        "reserved": 16,
        "codeword": config.max_n,
    }
    used = data.StructLayout(fields).size
    return data.StructLayout(fields | {"padding": (1 << ceil_log2(used)) - used})


def saturate(value: Value, bits: int) -> Value:
    """Return the signed number of `bits` bits that is nearest to a wider signed one."""
    top = value[bits - 1 :]
    limit = Mux(value[-1], 1 << bits - 1, (1 << bits - 1) - 1)
    nearest: Value = Mux(top.all() | ~top.any(), value[:bits], limit).as_signed()
    return nearest
