"""What passes between the blocks of the core."""

from amaranth import Shape
from amaranth.lib import data, enum, stream
from amaranth.lib.wiring import Signature

from .ports import result_layout
from .sizes import Sizes


class Fault(enum.Enum, shape=2):  # type: ignore[call-arg]
    """What was wrong with a frame's length, or with its code."""

    NONE = 0
    SHORT = 1
    LONG = 2
    UNKNOWN_CODE = 3


def strobe(payload: data.Layout | Shape) -> Signature:
    """A stream that cannot be held up."""
    return stream.Signature(payload, always_ready=True)


def frame_id(sizes: Sizes) -> data.StructLayout:
    """What follows a frame through the search."""
    return data.StructLayout({"slot": sizes.slot, "odd": 1, "fault": Fault})


def search_job(sizes: Sizes) -> data.StructLayout:
    """A frame to search: the flips that mend it have this syndrome, and for an even code
    the parity `frame.odd`."""
    return data.StructLayout({"frame": frame_id(sizes), "syndrome": sizes.config.max_checks})


def ranked_bit(sizes: Sizes) -> data.StructLayout:
    """A position and its reliability. As an integer, this is the sort key."""
    return data.StructLayout({"position": sizes.index, "reliability": sizes.reliability})


def ranked_beat(sizes: Sizes) -> data.StructLayout:
    """One beat of a frame on its way into or out of the sorter."""
    bits = data.ArrayLayout(ranked_bit(sizes), sizes.config.llrs_per_beat)
    return data.StructLayout({"bits": bits, "beat": range(sizes.beats), "last_group": sizes.group})


def sorted_beat(sizes: Sizes) -> data.StructLayout:
    """One beat of a sorted frame, as every `RankStore` takes it."""
    frame = {"slot": sizes.slot, "fault": Fault, "syndrome": sizes.config.max_checks}
    return data.StructLayout({**ranked_beat(sizes).members, **frame})


def slot_write(sizes: Sizes, value: data.Layout | Shape | int) -> data.StructLayout:
    """A value that belongs to the frame in `slot`."""
    return data.StructLayout({"slot": sizes.slot, "value": value})


def hard_beat(sizes: Sizes) -> data.StructLayout:
    """One beat of a frame's hard decision. `target` is right on the first."""
    config = sizes.config
    return data.StructLayout(
        {
            "bits": config.llrs_per_beat,
            "beat": range(sizes.beats),
            "last_group": sizes.group,
            "frame": frame_id(sizes),
            "target": config.max_checks * config.check_masks,
        }
    )


def candidate_flips(sizes: Sizes) -> data.StructLayout:
    """The positions in which the `place`-th candidate found differs from the hard decision."""
    return data.StructLayout(
        {**slot_write(sizes, sizes.config.max_n).members, "place": sizes.place}
    )


def outcome(sizes: Sizes) -> data.StructLayout:
    """How a frame's search ended."""
    return data.StructLayout(
        {"queries": sizes.queries, "found": sizes.found, "fault": Fault, "at_limit": 1}
    )


def sent_result(sizes: Sizes) -> data.StructLayout:
    """A result on its way out, and its place in the frame's list."""
    result = result_layout(sizes.config)
    return data.StructLayout({"slot": sizes.slot, "place": sizes.place, "result": result})


def verdict(sizes: Sizes) -> data.StructLayout:
    """One candidate's odds, in the format of the result port."""
    odds = Shape(sizes.config.formats.odds_bits, signed=True)
    return data.StructLayout(
        {
            "slot": sizes.slot,
            "place": sizes.place,
            "odds_wrong": odds,
            "odds_missing": odds,
            "last": 1,
        }
    )
