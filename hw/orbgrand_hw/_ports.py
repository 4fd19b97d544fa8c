"""The payloads of the core's ports."""

from amaranth import signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import Code, CoreConfig, Options, Status
from orbgrand._code import packed_columns
from orbgrand._config import check_options, select_config
from orbgrand._options import skips_parity


def beat_layout(config: CoreConfig) -> data.StructLayout:
    """One beat of a frame. A frame is ceil(n / llrs_per_beat) beats; LLRs past n are ignored."""
    return data.StructLayout(
        {
            "llrs": data.ArrayLayout(signed(config.formats.llr_bits), config.llrs_per_beat),
            "absent": config.llrs_per_beat,  # lanes that hold no LLR; below n, the frame is short
            "tag": config.tag_bits,  # taken from the frame's first beat
            "last": 1,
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
            "queries": range(config.max_queries + 1),  # 0 for a frame of the wrong length
            "status": range(len(Status)),  # the frame's `Status`, the same in each candidate
            "found": range(config.max_list_size + 1),
            "tag": config.tag_bits,
            "last": 1,
        }
    )


def settings_layout(config: CoreConfig) -> data.StructLayout:
    """The run-time settings, all but H."""
    return data.StructLayout(
        {
            "n": range(config.max_n + 1),  # 2 to max_n
            "k": range(config.max_n),  # 1 to n - 1
            "even": 1,  # skip by parity; only for a code whose every word has even weight
            "list_size": range(config.max_list_size + 1),  # from 1
            "max_queries": range(config.max_queries + 1),  # from 1
            "threshold": signed(config.formats.odds_bits),  # erase when `odds_wrong` is above it
        }
    )


def column_layout(config: CoreConfig) -> data.StructLayout:
    """One column of H, row 0 in bit 0, unused rows 0."""
    return data.StructLayout({"position": range(config.max_n), "checks": config.max_checks})


def decoder_members(config: CoreConfig) -> dict[str, wiring.Member]:
    """The ports of `Decoder`."""
    return {
        "i": In(stream.Signature(beat_layout(config))),
        "o": Out(stream.Signature(result_layout(config))),
        "column": In(stream.Signature(column_layout(config))),
        "settings": In(stream.Signature(settings_layout(config))),
    }


def settings_for(config: CoreConfig, code: Code, options: Options) -> dict[str, int]:
    """Return the `settings` payload that decodes `code` with `options`."""
    check_options(select_config(code, config), options)
    return {
        "n": code.n,
        "k": code.k,
        "even": int(skips_parity(code, options)),
        "list_size": options.list_size,
        "max_queries": options.max_queries,
        "threshold": config.formats.threshold_code(options.threshold),
    }


def columns_for(code: Code) -> list[dict[str, int]]:
    """Return the `column` payloads that load the parity-check matrix of `code`."""
    return [{"position": i, "checks": int(c)} for i, c in enumerate(packed_columns(code))]
