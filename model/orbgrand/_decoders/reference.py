"""The plain model of whichever decoder the options name."""

from dataclasses import replace

from .._core.code import Code
from .._core.core_output import CoreOutput
from .._core.formats import Formats
from .._core.options import Options
from .._core.results import Decoding
from .._core.types import Ints, Reals
from .bit_llrs.reference import bit_llrs_fixed, bit_llrs_float
from .gcd.reference.bit_accurate import decode_gcd_fixed
from .gcd.reference.floating_point import decode_gcd_float
from .gcd.rule import Rule
from .orbgrand.reference import bit_accurate, floating_point


def decode_fixed(
    llrs: Ints, code: Code, options: Options, formats: Formats, rule: Rule | None = None
) -> CoreOutput:
    """Decode frames x n LLR codes. `rule` is for a GCD core that was not set to its own."""
    if options.decoder != "gcd":
        return bit_accurate.decode_fixed(llrs, code, options, formats)
    output = decode_gcd_fixed(llrs, code, options, formats, rule)
    if options.bit_llrs:
        return replace(output, bit_llrs=bit_llrs_fixed(llrs, output, options, formats))
    return output


def decode_float(llrs: Reals, code: Code, options: Options) -> Decoding:
    """Decode frames x n natural-log LLRs."""
    decode = decode_gcd_float if options.decoder == "gcd" else floating_point.decode_float
    decoding = decode(llrs, code, options)
    if options.bit_llrs and options.decoder == "gcd":
        return replace(decoding, bit_llrs=bit_llrs_float(llrs, decoding, options))
    return decoding
