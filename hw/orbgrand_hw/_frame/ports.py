"""The payloads of the core's ports."""

from amaranth import signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import Code, CoreConfig, Options, Status
from orbgrand._core.code import packed_columns
from orbgrand._core.formats import QUERY_LIMIT_BITS
from orbgrand._core.options import skips_parity
from orbgrand._decoders.bit_llrs.formats import GAIN_BITS, gain_code
from orbgrand._decoders.config import check_options, select_config

from .cosets import offset_for, parity_rows_for

# The same in both cores, although a gcd core's limit is lower.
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
        }
    )


def settings_layout(config: CoreConfig) -> data.StructLayout:
    """The run-time settings, all but H."""
    return data.StructLayout(
        {**basic_settings(config).members, **optional_settings(config).members}
    )


def basic_settings(config: CoreConfig) -> data.StructLayout:
    """The low fields of `settings_layout`. Designs and hosts rely on these just as they are."""
    return data.StructLayout(
        {
            "n": range(config.max_n + 1),  # 2 to max_n
            "k": range(config.max_n),  # 1 to n - 1
            "even": 1,  # skip by parity; only for a code whose every word has even weight
            "list_size": range(config.max_list_size + 1),  # from 1
            "max_queries": QUERIES,  # from 1
            "threshold": signed(config.formats.odds_bits),  # erase when `odds_wrong` is above it
        }
    )


def optional_settings(config: CoreConfig) -> data.StructLayout:
    """The fields above those. Zero turns each off, so a design that lacks one is not affected.

    A new field goes last, here and in `settings_for`. It also needs a register or a bit of MODE
    with its name in `_axi.registers`, and, if boards are to take it, a place in `FEATURES`.
    """
    return data.StructLayout(
        {
            "noise": 1,  # a frame may hold no codeword at all
            "noise_odds": signed(config.formats.odds_bits),  # the odds of that, before it is seen
            "by_flips": 1,  # a gcd core guesses by rising number of flips
            "bit_llrs": 1,  # send each frame's LLRs on the port of that name, if it is built
            "extrinsic": 1,  # each less the LLR that came in
            "llr_gain": GAIN_BITS,  # and times this, which has `GAIN_FRACTION_BITS`
            "offset": config.max_checks,  # the syndrome of a frame as sent, less its `target`
            "parity_rows": config.max_checks,  # the rows of H that add up to all ones, if `even`
        }
    )


def column_layout(config: CoreConfig) -> data.StructLayout:
    """One column of H, row 0 in bit 0, unused rows 0."""
    return data.StructLayout({"position": range(config.max_n), "checks": config.max_checks})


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


def settings_for(config: CoreConfig, code: Code, options: Options) -> dict[str, int]:
    """Return the `settings` payload that decodes `code` with `options`.

    An optional field is left out while it is zero. A code's filler bits are not sent to the core.
    """
    check_options(select_config(code, config), options)
    prior, offset, code = options.noise_prior, offset_for(code), code.linear
    needs_parity = skips_parity(code, options) and (offset or config.check_masks)
    optional = {
        "noise": int(prior > 0),
        "noise_odds": config.formats.noise_code(prior) if prior else 0,
        "by_flips": int(options.order == "flips"),
        "bit_llrs": int(options.bit_llrs),
        "extrinsic": int(options.bit_llrs and options.extrinsic),
        "llr_gain": gain_code(options.llr_gain) if options.bit_llrs else 0,
        "offset": offset,
        "parity_rows": parity_rows_for(code) if needs_parity else 0,
    }
    return {
        "n": code.n,
        "k": code.k,
        "even": int(skips_parity(code, options)),
        "list_size": options.list_size,
        "max_queries": options.max_queries,
        "threshold": config.formats.threshold_code(options.threshold),
        **{name: value for name, value in optional.items() if value},
    }


def columns_for(code: Code) -> list[dict[str, int]]:
    """Return the `column` payloads that load the parity-check matrix of `code`."""
    return [{"position": i, "checks": int(c)} for i, c in enumerate(packed_columns(code.linear))]
