"""Choosing the subcommand, and turning failures into one line and an exit status."""

import argparse
import errno
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NoReturn

# Each module of `_commands` has `EXAMPLE`, `add_arguments(parser)` and `run(args)`.
# It imports NumPy and the rest inside `run`, so that --help answers at once.
_COMMANDS = {
    "demo": "Send noisy frames through the RTL and check them against the model.",
    "decode": "Decode a file of LLRs.",
    "code": "Describe a code, and write its parity-check matrix.",
    "simulate": "Measure error rates over a range of Eb/N0.",
    "compare": "Measure what fixed point loses against floating point.",
    "reproduce": "Draw the paper's figures and check them against its points.",
    "bench": "Measure throughput and latency.",
    "build": "Build a bitstream for a board.",
    "export": "Write the core as Verilog, with a C header and a FuseSoC file.",
    "selftest": "Check an attached board against the model.",
    "virtual-board": "Serve the simulated board on a pseudo-terminal.",
    "soak": "Check the compiled RTL against the model on random codes and settings.",
}
_EXAMPLES = """examples:
  orbgrand demo
  orbgrand decode llrs.npy --code ebch:64,51 --out results.npz

`orbgrand COMMAND --help` shows each command's flags and an example."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False,
            add_help=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **settings,
        )
        self.add_argument("-h", "--help", action="help", help="Show this help and exit.")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"orbgrand: {message}; see `{self.prog} --help`\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"orbgrand {version('orbgrand')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Return 0 on success, 2 for bad input, 1 for a failed check or tool."""
    try:
        status = _run(_parse(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except MemoryError:
        return _fail("out of memory; use a smaller input or list size, or fewer workers", 1)
    except BrokenPipeError:
        _drop_output()  # the reader has gone, as `head` does; 141 is what a shell shows for that
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "free some space there or in TMPDIR" if is_full else "mend that and run it again"
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        return _fail(f"{place}{error.strerror or error}; {remedy}", 1)
    return status


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="orbgrand",
        description="Decode short binary linear codes, in software and on FPGAs, and say how\n"
        "likely each decoding is to be wrong. ORBGRAND is ordered reliability bits\n"
        "guessing random additive noise decoding.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="Show the version and exit.")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    chosen = parser
    for name, summary in _COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name in argv[:1]:
            module = import_module(f"._commands.{name.replace('-', '_')}", __package__)
            subparser.epilog = f"example:\n  {module.EXAMPLE}"
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
            chosen = subparser
    args, unknown = parser.parse_known_args(argv)
    if unknown or "run" not in args:
        chosen.error(f"unrecognised arguments: {' '.join(unknown or argv[:1])}")
    return args


def _run(args: argparse.Namespace) -> int:
    from orbgrand import InputError, ToolError

    try:
        with _warnings_as_remarks():
            args.run(args)
            # An earlier --code may be a script's default, so only a run that succeeds speaks of it.
            if len(set(vars(args).get("sole_code", ()))) > 1:
                warnings.warn(
                    f"this command takes one code, so it used the last, {args.code}", stacklevel=1
                )
    except (InputError, ToolError) as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    return 0


@contextmanager
def _warnings_as_remarks() -> Iterator[None]:
    """Show each `UserWarning` once, on one line. Other warnings are for developers."""
    shown: set[str] = set()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        from ._terminal import remark

        if not issubclass(category, UserWarning):
            usual(message, category, *place, **more)
        elif (text := " ".join(str(message).split())) not in shown:
            shown.add(text)
            remark("warning", text)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def _fail(message: str, status: int) -> int:
    print(f"orbgrand: {message}", file=sys.stderr)
    return status


def _drop_output() -> None:
    """Keep Python from trying the failed write again, with a traceback, as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
