"""The payloads of the core's ports."""

from amaranth import signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import Code, CoreConfig, Status
from orbgrand._core.code import packed_columns
from orbgrand._core.limits import QUERY_LIMIT_BITS

from .settings import code_field, settings_layout

QUERIES = range((1 << QUERY_LIMIT_BITS) + 1)


def beat_layout(config: CoreConfig) -> data.StructLayout:
    """One beat of a frame. A frame is ceil(n / llrs_per_beat) beats; LLRs past n are ignored."""
    return data.StructLayout(
        {
            "llrs": data.ArrayLayout(signed(config.formats.llr_bits), config.llrs_per_beat),
            "absent": config.llrs_per_beat,  # lanes that hold no LLR; below n, the frame is short
            "tag": config.tag_bits,  # taken from the frame's first beat
            "last": 1,
            # So is this, from `target_for`. Unused rows are 0.
            **({"target": config.max_checks} if config.check_masks else {}),
            **code_field(config),  # and so is this
        }
    )


def result_layout(config: CoreConfig) -> data.StructLayout:
    """One candidate. A frame gives max(found, 1) of these back to back, most likely first."""
    odds = signed(config.formats.odds_bits)  # log2, with `log_fraction_bits` fraction bits
    return data.StructLayout(
        {
            "codeword": config.max_n,  # position 0 in bit 0; the hard decision if none was found
            "odds_wrong": odds,  # that this codeword is not the one sent
            "odds_missing": odds,  # that the one sent is not in the list
            "queries": QUERIES,  # 0 for a frame of the wrong length
            "status": range(len(Status)),  # the frame's `Status`, the same in each candidate
            "found": range(config.max_list_size + 1),
            "tag": config.tag_bits,
            "last": 1,
            "at_limit": 1,  # the query limit ended the frame's search
            **code_field(config),
        }
    )


def column_layout(config: CoreConfig) -> data.StructLayout:
    """One column of H, row 0 in bit 0, unused rows 0."""
    fields = {"position": range(config.max_n), "checks": config.max_checks}
    return data.StructLayout(fields | code_field(config))


def decoder_members(config: CoreConfig) -> dict[str, wiring.Member]:
    """The ports of `Decoder`."""
    members = {
        "i": In(stream.Signature(beat_layout(config))),
        "o": Out(stream.Signature(result_layout(config))),
        "column": In(stream.Signature(column_layout(config))),
        "settings": In(stream.Signature(settings_layout(config))),
    }
    if config.bit_llrs:
        members["bit_llrs"] = Out(stream.Signature(beat_layout(config)))
    return members


def columns_for(code: Code) -> list[dict[str, int]]:
    """Return the `column` payloads that load the parity-check matrix of `code`."""
    return [{"position": i, "checks": int(c)} for i, c in enumerate(packed_columns(code.linear))]
