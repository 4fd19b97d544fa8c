"""Choosing the subcommand, and turning failures into one line and an exit status."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

# Each subcommand is a module `_<name>` with `EXAMPLE`, `add_arguments(parser)` and `run(args)`.
# It imports NumPy and the rest inside `run`, so that --help answers at once.
_COMMANDS = {
    "demo": "send noisy frames through the RTL and check them against the model",
    "decode": "decode a file of LLRs",
    "code": "describe a code, and write its parity-check matrix",
    "simulate": "measure error rates over a range of Eb/N0",
    "compare": "set fixed-point against float soft output",
    "reproduce": "draw the paper's figures and check them against its points",
    "bench": "measure throughput and latency",
    "build": "build a bitstream for a board",
    "export": "write the core as Verilog, with a C header and a FuseSoC file",
    "selftest": "check an attached board against the model",
    "virtual-board": "serve the simulated board on a pseudo-terminal",
    "soak": "check the compiled RTL against the model on random codes and settings",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"orbgrand: {message}; see `{self.prog} --help`\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Return 0 on success, 2 for bad input, 1 for a failed check or tool."""
    argv = sys.argv[1:] if argv is None else argv
    parser = _Parser(prog="orbgrand", description="Soft-output ORBGRAND, in software and on FPGAs.")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=summary[0].upper() + summary[1:] + ".",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if name in argv[:1]:
            module = import_module(f"._{name.replace('-', '_')}", __package__)
            subparser.epilog = f"example:\n  {module.EXAMPLE}"
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    args = parser.parse_args(argv)

    from orbgrand import InputError, ToolError

    try:
        args.run(args)
    except (InputError, ToolError) as error:
        print(f"orbgrand: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("orbgrand: interrupted", file=sys.stderr)
        return 130
    return 0
