"""`orbgrand demo`: the whole product on one screen."""

import argparse
from dataclasses import replace

from .._flags.channel import add_seed_flag
from .._flags.engine import add_preset_flag

EXAMPLE = "orbgrand demo --preset small"

_CODE, _EBN0_DB, _FRAMES, _THRESHOLD = "ebch:64,51", 3.5, 2000, 0.1
_SHOWN, _COMPARED = 12, 20_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    add_preset_flag(parser, "fast")
    add_seed_flag(parser)


def run(args: argparse.Namespace) -> None:
    """Decode on the RTL, check it against the model, and set fixed point against float."""
    import numpy as np

    from orbgrand import PRESETS, Options, Status, ToolError, make_code, transmit
    from orbgrand._decoders.compiled import decode_fixed_compiled
    from orbgrand_sim._comparison import compare
    from orbgrand_sim._simulators import CompiledCore
    from orbgrand_sim._soak import differences

    from .._terminal import print_table
    from .compare import print_comparison

    preset = args.preset or "fast"
    code, formats = make_code(_CODE), PRESETS[preset].formats
    plain = Options(decoder=PRESETS[preset].decoder)
    options = replace(plain, threshold=_THRESHOLD)
    print(f"{_FRAMES:,} frames of {_CODE} at {_EBN0_DB} dB go through the RTL of `{preset}`.")
    sent, llrs = transmit(code, _EBN0_DB, _FRAMES, args.seed)
    core, codes = CompiledCore(PRESETS[preset]), formats.quantise(llrs)
    core.configure(code, options)
    trace = core.run(codes)
    if unequal := differences(trace.output, decode_fixed_compiled(codes, code, options, formats)):
        raise ToolError(f"the RTL differs from the model in {', '.join(unequal)}")
    print(
        f"They took {trace.cycles / _FRAMES:,.1f} simulated cycles each, and equal the model in "
        "codeword, status, queries and every bit of the probability.\n"
    )

    result = trace.output.decoding(code, formats)
    wrong, flips = (
        (result.codeword != sent).any(axis=1),
        (result.codeword != (codes < 0)).sum(axis=1),
    )
    shown = np.argsort(result.p_error)[np.linspace(0, _FRAMES - 1, _SHOWN).astype(int)]
    print_table(
        ["frame", "queries", "bits flipped", "P(wrong)", "status", "truth"],
        [
            [
                str(frame),
                f"{result.queries[frame]:,}",
                str(flips[frame]),
                f"{result.p_error[frame]:.2e}",
                Status(result.status[frame]).name.lower(),
                "wrong" if wrong[frame] else "right",
            ]
            for frame in shown
        ],
        "Some decodings, from the surest to the least sure",
    )
    kept = result.status == Status.DECODED
    print(
        f"The core predicted {result.p_error.sum():.0f} errors and made {wrong.sum()}. Erasing the "
        f"{(~kept).sum()} frames above {_THRESHOLD} leaves {wrong[kept].sum()}.\n"
    )
    print_comparison(
        [
            compare(code, ebn0, _COMPARED, plain, [formats], seed=args.seed, exact_frames=0)
            for ebn0 in (3.0, 4.0)
        ]
    )
