"""The payloads of the instrument's ports."""

from amaranth import signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig
from orbgrand._instrument import BIN_BITS, DRAW_BITS, RUN_BITS, STREAMS

# The places of `words`. Those below FIRST_WORD hold `Trial.steps`.
FIRST_WORD, COUNTED = RUN_BITS, RUN_BITS + 1

# The places of a record: the bins of right decodings, those of wrong ones, and then these.
BINS = 2 << BIN_BITS
TOTALS = ("abandoned", "bit_errors", "queries", "cycles", "at_limit")
COUNT_BITS = RUN_BITS + 1
# A run's queries are at most 2^51, and 2^53 cycles are more than two years.
RECORD = data.StructLayout({"value": 53, "place": range(BINS + len(TOTALS)), "last": 1})


def alias_column(config: CoreConfig) -> data.StructLayout:
    """One column of an `AliasTable`."""
    bits = config.formats.llr_bits
    return data.StructLayout({"threshold": DRAW_BITS - bits, "alias": signed(bits)})


def control_layouts(config: CoreConfig) -> dict[str, data.StructLayout]:
    """The payload of each port that the instrument is driven through."""
    formats = config.formats
    fields = {
        # The place is the column's code, with the sent bit above it.
        "alias": {"place": formats.llr_bits + 1, "column": alias_column(config)},
        "tops": {"place": BIN_BITS, "odds": signed(formats.odds_bits)},
        "words": {"place": range(COUNTED + 1), "word": config.max_n},
        "seed": {"bits": STREAMS},
        "plan": {
            "first": RUN_BITS,  # the low bits of the first frame's number
            "frames": COUNT_BITS,
            "last_beat": range(config.max_n // config.llrs_per_beat),
        },
        "start": {"with_limit": 1},  # else the counts end before `at_limit`
    }
    return {name: data.StructLayout(members) for name, members in fields.items()}


def control_members(config: CoreConfig) -> dict[str, wiring.Member]:
    """Those ports, and the one that the counts leave by."""
    inputs = {name: In(stream.Signature(shape)) for name, shape in control_layouts(config).items()}
    return inputs | {"counts": Out(stream.Signature(RECORD))}
