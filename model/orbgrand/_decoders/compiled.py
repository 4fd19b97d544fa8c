"""The compiled model of whichever decoder the options name."""

from dataclasses import replace

from .._core.code import Code
from .._core.core_output import CoreOutput
from .._core.formats import Formats
from .._core.options import Options
from .._core.results import Decoding
from .._core.types import Ints, Reals
from .bit_llrs.compiled import bit_llrs_fixed_compiled, bit_llrs_float_compiled
from .gcd.compiled.bit_accurate import decode_gcd_fixed_compiled
from .gcd.compiled.floating_point import decode_gcd_float_compiled
from .orbgrand.compiled import bit_accurate, floating_point


def decode_fixed_compiled(llrs: Ints, code: Code, options: Options, formats: Formats) -> CoreOutput:
    """Decode frames x n LLR codes. Every bit equals `decode_fixed`'s."""
    if options.decoder != "gcd":
        return bit_accurate.decode_fixed_compiled(llrs, code, options, formats)
    output = decode_gcd_fixed_compiled(llrs, code, options, formats)
    if not options.bit_llrs:
        return output
    return replace(output, bit_llrs=bit_llrs_fixed_compiled(llrs, output, options, formats))


def decode_float_compiled(llrs: Reals, code: Code, options: Options) -> Decoding:
    """Decode frames x n natural-log LLRs. Equal to `decode_float`, but for rounding."""
    if options.decoder != "gcd":
        return floating_point.decode_float_compiled(llrs, code, options)
    decoding = decode_gcd_float_compiled(llrs, code, options)
    if not options.bit_llrs:
        return decoding
    return replace(decoding, bit_llrs=bit_llrs_float_compiled(llrs, decoding, options))
