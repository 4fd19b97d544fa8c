"""`orbgrand build`: a bitstream and its report."""

import argparse
import shlex
from pathlib import Path

from orbgrand_boards._catalogue import board_names

from .._flags.counts import count
from .._flags.engine import add_preset_flag

EXAMPLE = "orbgrand build icebreaker --program"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    boards = parser.add_mutually_exclusive_group(required=True)
    boards.add_argument("board", nargs="?", choices=board_names(), help="Build for this board.")
    boards.add_argument(
        "--board-file",
        type=Path,
        metavar="FILE",
        help="Or build for the ECP5, iCE40 or Gowin board that this Python file describes.",
    )
    parser.add_argument(
        "--revision",
        metavar="N.N",
        help="Build for a ULX3S of v3.0.x (3.0, the default) or of v3.1.x (3.1). The pins of its "
        "ESP32 differ.",
    )
    add_preset_flag(parser, "the one the board is meant for")
    parser.add_argument(
        "--on-chip",
        action="store_true",
        help="Build in the instrument that `simulate --on-chip` uses, in place of replay and of "
        "the bit LLRs. Of the named boards, only the ulx3s has room for it.",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="Write into this folder (default build/BOARD-PRESET, or build/BOARD-PRESET-on-chip).",
    )
    parser.add_argument(
        "--clock",
        type=float,
        metavar="MHZ",
        help="Run at this clock, rounded up to one that the PLL gives. The default depends on "
        "the board and the preset.",
    )
    parser.add_argument(
        "--baud",
        type=count,
        help="Run the serial link at 3000000, 1000000 or 115200 baud. The default is the "
        "board's fastest.",
    )
    parser.add_argument(
        "--uart-pins",
        metavar="RX,TX",
        help="Put the serial link on these two header pins, named as on the FPGA's package, for "
        "a 3.3 V adapter. The FPGA receives on the first. The default is the board's USB bridge.",
    )
    parser.add_argument("--seed", type=int, default=1, help="Give nextpnr this seed (default 1).")
    parser.add_argument(
        "--synth-options",
        default="",
        metavar="TEXT",
        help="Add these options to Yosys's synthesis command, as in --synth-options=-nowidelut.",
    )
    parser.add_argument(
        "--nextpnr-options",
        type=shlex.split,
        default=[],
        metavar="TEXT",
        help="Add these options to nextpnr, as in --nextpnr-options='--router router2'.",
    )
    parser.add_argument(
        "--program", action="store_true", help="Load the bitstream into the attached board."
    )


def run(args: argparse.Namespace) -> None:
    """Build, print the figures, and program the board if asked."""
    from orbgrand_boards._bitstream import build_board, program_board, programmer
    from orbgrand_boards._board_file import read_board
    from orbgrand_boards._catalogue import find_board

    from .._terminal import print_table, progress, remark

    board = read_board(args.board_file) if args.board_file else find_board(args.board)
    if args.program:
        programmer(board)  # better to hear of it now than after routing
    preset = args.preset or board.default_preset
    folder = args.out or Path("build", f"{board.name}-{preset}" + "-on-chip" * args.on_chip)
    with progress() as display:
        task = display.add_task("starting", total=4, completed=-1)

        def on_stage(stage: str) -> None:
            display.update(task, description=stage, advance=1)
            # After every refusal, but before the hours that routing can take.
            if stage == "synthesising" and board.revisions and args.revision is None:
                usual, *others = board.revisions
                remedies = ", ".join(f"for v{other}.x add --revision {other}" for other in others)
                remark("note", f"this is for a board of v{usual}.x; {remedies}")

        report = build_board(
            board,
            folder,
            preset,
            revision=args.revision,
            on_chip=args.on_chip,
            clock_mhz=args.clock,
            baud=args.baud,
            uart_pins=args.uart_pins,
            seed=args.seed,
            synth_options=args.synth_options,
            nextpnr_options=args.nextpnr_options,
            on_stage=on_stage,
        )
    counts = (report.lut, report.ff, report.ram, report.dsp, report.baud)
    name = f"{board.name} v{report.revision}.x" if report.revision else board.name
    print_table(
        ["clock MHz", "Fmax MHz", "LUT", "FF", "RAM", "DSP", "baud"],
        [[f"{report.clock_mhz:g}", f"{report.fmax_mhz:.2f}", *(f"{count:,}" for count in counts)]],
        title=f"{name}, preset {preset}" + ", with the instrument" * args.on_chip,
    )
    bitstream = folder / str(report.bitstream)
    print(f"Wrote {bitstream} and report.json beside it.")
    if args.program:
        program_board(board, bitstream)
        print("Programmed the board. Check it with `orbgrand selftest --port DEVICE`.")
