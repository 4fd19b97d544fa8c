"""What passes between the blocks of the paper's core."""

from amaranth.lib import data, enum

from .._frame.payloads import frame_id
from .sizes import OrbgrandSizes


class Kind(enum.Enum, shape=2):  # type: ignore[call-arg]
    """What a beat of a pattern stream holds."""

    FLIP = 0  # one rank of a pattern
    HIT = 1  # the flips since the last beat of another kind turn the frame into a codeword
    END = 2  # the frame is over
    LIMIT = 3  # the flips before it are the last pattern within the query limit


def pattern_beat(sizes: OrbgrandSizes) -> data.StructLayout:
    """One beat of a stream of patterns. `index` is for FLIP, `frame` for the other kinds."""
    return data.StructLayout({"kind": Kind, "index": sizes.index, "frame": frame_id(sizes)})


def counted_beat(sizes: OrbgrandSizes) -> data.StructLayout:
    """A `pattern_beat` with its pattern's position in the order."""
    return data.StructLayout({**pattern_beat(sizes).members, "queries": sizes.queries})


def mass_job(sizes: OrbgrandSizes) -> data.StructLayout:
    """The last pattern of a search, whose untested mass is wanted."""
    return data.StructLayout(
        {
            "slot": sizes.slot,
            "weight": sizes.weight,
            "top": sizes.index,  # its largest rank, less one
            "parity": 1,  # whether its parity differs from that of the patterns to sum
        }
    )


def shortlist(sizes: OrbgrandSizes) -> data.StructLayout:
    """A frame's candidates, most likely first."""
    entry = data.StructLayout({"metric": sizes.metric, "place": sizes.place})
    entries = data.ArrayLayout(entry, sizes.config.max_list_size)
    return data.StructLayout({"entries": entries, "found": sizes.found})
