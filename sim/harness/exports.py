"""The builds of orbgrand.v that are simulated and linted."""

from functools import cache

from orbgrand import PRESETS, CoreConfig, Options, make_code
from orbgrand._decoders.flat_config import customised
from orbgrand_boards._export import Extras, Ip
from orbgrand_boards._export.rtl import verilog

_FEW = {"engines": 1, "accumulators": 1, "lanes": 8, "count_rom": False}
# The first two differ in every way that the wrapper sees: LLRs a beat, bytes an LLR, and slots.
BUILDS = {
    "wide": customised(
        CoreConfig(),
        _FEW
        | {"max_n": 16, "max_checks": 12, "llrs_per_beat": 4, "cells": 2, "slots": 8}
        | {"llr_bits": 6, "llr_fraction_bits": 1},
    ),
    "serial": customised(
        PRESETS["small"],
        {"max_n": 8, "max_checks": 5, "llr_bits": 10, "llr_fraction_bits": 4, "tag_bits": 5},
    ),
    "bit_llrs": customised(
        PRESETS["gcd64llr"],
        {"max_n": 32, "max_checks": 6, "llrs_per_beat": 4, "lanes": 4, "slots": 8}
        | {"llr_bits": 9, "llr_fraction_bits": 3},
    ),
    "gcd": customised(
        PRESETS["gcd64"],
        {"max_n": 32, "max_checks": 7, "max_list_size": 2, "lanes": 4, "slots": 4}
        | {"llr_bits": 6, "llr_fraction_bits": 1, "log_fraction_bits": 6},
    ),
    "masks": customised(
        CoreConfig(),
        _FEW
        | {"max_n": 16, "max_checks": 10, "llrs_per_beat": 4, "cells": 2, "slots": 8}
        | {"tag_bits": 7, "check_masks": True},
    ),
    "gcd_masks": customised(
        PRESETS["gcd64"],
        {"max_n": 32, "max_checks": 10, "llrs_per_beat": 4, "lanes": 4, "slots": 4}
        | {"check_masks": True},
    ),
    "codes": customised(
        PRESETS["gcd64llr"],
        {"max_n": 32, "max_checks": 12, "max_list_size": 2, "llrs_per_beat": 4, "lanes": 2}
        | {"slots": 4, "codes": 4, "check_masks": True},
    ),
    "checks40": customised(
        PRESETS["gcdwide"],
        {"max_n": 64, "max_checks": 40, "max_list_size": 1, "llrs_per_beat": 1, "lanes": 1}
        | {"slots": 4, "check_masks": True},
    ),
    "n256": customised(
        CoreConfig(),
        _FEW | {"max_n": 256, "max_checks": 32, "llrs_per_beat": 4, "cells": 4, "slots": 4},
    ),
    **{name: PRESETS[name] for name in ("small", "fast", "large", "gcd64", "gcdsmall", "gcdwide")},
}
IPS = {name: Ip(config) for name, config in BUILDS.items()} | {
    "ordered": Ip(
        customised(BUILDS["wide"], {"engines": 2, "lanes": 2, "cells": 1}),
        Extras(window=8, message_stream=True),
    ),
    "gcd_ordered": Ip(BUILDS["bit_llrs"], Extras(window=8, message_stream=True)),
    "codes": Ip(BUILDS["codes"], Extras(window=8, message_stream=True)),
    "dma": Ip(
        customised(BUILDS["codes"], {"llrs_per_beat": 2, "bit_llrs": False, "check_masks": False}),
        Extras(
            dma=True,
            preloaded=tuple(map(make_code, ("golay:24,12", "crc:26,16,poly=0x5b9,xorout=0x3"))),
            options=Options(decoder="gcd", list_size=2, max_queries=128),
        ),
    ),
    "dma_masks": Ip(BUILDS["masks"], Extras(dma=True)),
    # An offset, the protocol's own bytes, and a message that ends within one.
    "fixed": Ip(
        customised(BUILDS["serial"], {"max_n": 16, "max_list_size": 2}),
        Extras(
            message_stream=True,
            code=make_code("crc:14,9,poly=0x35,init=0x13,xorout=0x7,reflect=1"),
            options=Options(list_size=2, max_queries=30, threshold=0.2),
        ),
        "rx_crc5",
    ),
}


@cache
def exported(build):
    return verilog(IPS[build])
