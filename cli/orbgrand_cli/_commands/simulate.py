"""`orbgrand simulate`: error rates over a range of Eb/N0."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from orbgrand._core.declarations import is_given

from .._flags.channel import CHANNELS, add_channel_flag, add_ebn0_flag, add_seed_flag, ebn0_from
from .._flags.code import add_code_flags, code_from
from .._flags.counts import count
from .._flags.engine import add_engine_flags
from .._flags.options import add_option_flags, options_from, require_decoder
from .._flags.workers import add_worker_flags, workers_from

if TYPE_CHECKING:
    from orbgrand_sim._campaign import ErrorRates, Rates, Record, Stop, Tally, Workers

EXAMPLE = "orbgrand simulate --code ebch:64,51 --ebn0 2:0.5:5 --threshold 0.1,0.5 --out campaign"

_BASELINES = {
    "detect": "a baseline, error detection alone",
    "ca-scl": "a baseline on a polar code, whose list size is 8 unless given",
}
# Rows are printed as they finish, so the widths are set beforehand.
_COLUMNS = {
    "Eb/N0": 5,
    "threshold": 9,
    "frames": 10,
    "errors": 7,
    "ML": 6,
    "erasures": 8,
    "wrong": 6,
    "predicted": 9,
    "BLER": 8,
    "95% interval": 16,
    "BER": 8,
    "UER": 8,
    "queries": 7,
    "frames/s": 9,
    "stop": 6,
}
_LEGEND = (
    "wrong: errors not erased; predicted: those, by p_error; ML: errors that ML would make too"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's flags."""
    add_code_flags(parser)
    add_ebn0_flag(parser)
    add_channel_flag(parser)
    parser.add_argument(
        "--errors",
        type=count,
        default=100,
        metavar="N",
        help="End a point when every threshold has this many errors (default %(default)s).",
    )
    parser.add_argument(
        "--stop-on",
        choices=["block", "undetected"],
        default="block",
        help="Choose the errors that --errors counts. The default, %(default)s, includes erasures.",
    )
    parser.add_argument(
        "--max-frames",
        type=count,
        default=10_000_000,
        metavar="N",
        help="End a point after this many frames, even with too few errors (default 1e7).",
    )
    parser.add_argument(
        "--threshold",
        dest="thresholds",
        type=_thresholds,
        nargs="+",
        action="extend",
        metavar="EPS",
        help="Erase a frame whose probability of error is above this. A list such as 0.1,0.5 "
        "gives a row for each, and GCD searches as deep as the lowest needs.",
    )
    add_seed_flag(parser)
    add_worker_flags(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="Keep results.json, .csv and .png in this folder, and resume from what is there.",
    )
    add_engine_flags(parser)
    parser.add_argument(
        "--on-chip",
        action="store_true",
        help="Make the frames and count the results inside the design, at the core's own speed. "
        "The fixed, rtl and board engines give the same counts. A board needs `build --on-chip`.",
    )
    add_option_flags(parser, without=["threshold"], baselines=_BASELINES)


def run(args: argparse.Namespace) -> None:
    """Run each point, and print its rows as it ends."""
    from orbgrand_sim._campaign import Record, Stop

    experiments, stop = _experiments(args), Stop(args.errors, args.max_frames)
    record = Record(experiments[0], stop, args.out)
    _remark_on_opening(experiments[0], record, args.out)
    columns = [name for name in _COLUMNS if name != "threshold" or args.thresholds]
    # Once, and not before the engine is known to work.
    heading = cache(lambda: _print_heading(experiments[0], stop, columns))
    try:
        with workers_from(args) as workers:
            for experiment in experiments:
                speed = _run_point(experiment, stop, workers, record, heading)
                heading()
                reason = stop.reason(record.tallies[experiment.ebn0_db])
                for rates in record.rates(experiment.ebn0_db):
                    cells = _cells(rates) | {"frames/s": speed, "stop": str(reason)}
                    _print_row(columns, [cells[name] for name in columns])
    finally:
        record.save()
    record.draw()
    _remark_on_limit(experiments, record)
    if args.out:
        more = ", with calibration.csv and calibration.png" * args.on_chip
        print(f"Wrote results.json, results.csv and results.png in {args.out}{more}.")


def _remark_on_opening(experiment: ErrorRates, record: Record, folder: Path | None) -> None:
    from .._terminal import remark

    if record.tallies:
        points = ", ".join(f"{point:g}" for point in sorted(record.tallies))
        remark(
            "note", f"resuming the campaign in {folder}: {record.frames:,} frames at {points} dB"
        )
    if record.outdated_frames:
        remark(
            "warning",
            f"the decoder has been corrected since it counted {record.outdated_frames:,} of those "
            "frames; they are kept, and outdated_frames in the results says where. For today's "
            "decoder alone, choose another --out folder",
        )
    if experiment.on_chip and experiment.receiver.code.message_positions is None:
        remark(
            "note", "the code is not systematic; on the chip, BER is that of a systematic encoder"
        )


def _remark_on_limit(experiments: Sequence[ErrorRates], record: Record) -> None:
    from orbgrand._analysis import limit_matters, limit_note

    from .._terminal import remark

    receiver, limited = experiments[0].receiver, []
    for experiment in experiments:
        rows = [
            row
            for row in record.rates(experiment.ebn0_db)
            # No search, however long, mends the errors that ML makes too.
            if limit_matters(
                min(_errors_at_limit(row), row.errors - (row.ml_errors or 0)), row.errors
            )
        ]
        if rows:
            limited.append(max(rows, key=lambda row: _errors_at_limit(row) / row.errors))
    if limited:
        sums = [(r.at_limit or 0, r.frames, _errors_at_limit(r), r.errors) for r in limited]
        at_limit, frames, theirs, errors = map(sum, zip(*sums, strict=True))
        effect = f"with {'up to ' * experiments[0].on_chip}{theirs:,} of the {errors:,} errors"
        note = limit_note(at_limit, frames, effect, receiver.options, receiver.engine)
        remark("note", f"at {', '.join(f'{row.ebn0_db:g}' for row in limited)} dB, {note}")


def _errors_at_limit(rates: Rates) -> int:
    """The chip does not count these, so there it is the most that they can be."""
    if rates.errors_at_limit is None:
        return min(rates.at_limit or 0, rates.errors)
    return rates.errors_at_limit


def _experiments(args: argparse.Namespace) -> list[ErrorRates]:
    from orbgrand import InputError
    from orbgrand._decoders.baselines import PAPER_LIST_SIZE
    from orbgrand_sim._campaign import ErrorRates, OnChipRates, Receiver

    code = code_from(args)
    options = options_from(args, None if args.decoder in _BASELINES else code, args.engine)
    if options.bit_llrs:
        raise InputError("a campaign keeps no bit LLRs; drop --bit-llrs, or use `orbgrand decode`")
    if args.decoder == "ca-scl" and not is_given(args.list_size):
        options = replace(options, list_size=PAPER_LIST_SIZE)
    baseline = args.decoder if args.decoder in _BASELINES else None
    thresholds = sorted({value for values in args.thresholds or () for value in values})
    if thresholds and not baseline:  # a board says what it lacks for these options, once
        options = replace(options, threshold=thresholds[0])
    asked = Receiver(code, options, baseline, args.engine, args.preset, args.port)
    kind = OnChipRates if args.on_chip else ErrorRates
    kind(asked, 0)  # refuses what no chip does, before a board is asked
    if args.engine == "board":
        workers_from(args)  # refuses several, before the board is asked which core it holds
    receiver = asked.as_run()
    require_decoder(args, receiver.decoder, f"the board on {args.port}")
    return [
        kind(receiver, ebn0, args.seed, tuple(thresholds) or (None,), args.stop_on, args.channel)
        for ebn0 in ebn0_from(args)
    ]


def _run_point(
    experiment: ErrorRates,
    stop: Stop,
    workers: Workers,
    record: Record,
    started: Callable[[], None],
) -> str:
    """Run what is left of a point under a progress bar, and return its frames a second."""
    from orbgrand_sim._campaign import run_point

    from .._terminal import progress

    ebn0 = experiment.ebn0_db
    marks: list[tuple[int, float]] = []  # the first report and the latest, so start-up is left out
    with progress() as display:
        task = display.add_task(f"{ebn0:g} dB", total=100)

        def report(tally: Tally) -> None:
            record.update(ebn0, tally)
            started()
            marks[1:] = [(tally.frames, time.perf_counter())]
            text = f"{ebn0:g} dB: {tally.events:,} errors in {tally.frames:,} frames"
            display.update(task, description=text, completed=100 * stop.share_done(tally))

        run_point(experiment, stop, workers, record.tallies.get(ebn0), report, experiment.pace)
    if len(marks) < 2:
        return "-" if marks else "saved"
    (first, start), (last, end) = marks
    return f"{(last - first) / (end - start):,.0f}"


def _print_heading(experiment: ErrorRates, stop: Stop, columns: Sequence[str]) -> None:
    from orbgrand._analysis import overconfidence_note

    from .._terminal import remark

    receiver = experiment.receiver
    code, options = receiver.code, receiver.options
    if not receiver.baseline and (note := overconfidence_note(code, options)):
        remark("note", note)
    limit = f", at most {options.max_queries:,} queries"
    search = {"orbgrand": f"{limit}, parity {options.parity}", "gcd": limit}
    print(f"# code     {code.name}: n = {code.n}, k = {code.k}")
    print(f"# decoder  {receiver.label}{search.get(receiver.decoder, '')}")
    channel = CHANNELS[experiment.channel] + ", made on the chip" * experiment.on_chip
    print(f"# channel  random codewords, BPSK over {channel}, seed {experiment.seed}")
    print(f"# stop     at {stop.events:,} {experiment.stop_on} errors or {stop.frames:,} frames")
    print(f"# columns  {_LEGEND}")
    _print_row(columns, columns)


def _cells(rates: Rates) -> dict[str, str]:
    return {
        "Eb/N0": f"{rates.ebn0_db:g}",
        "threshold": "" if rates.threshold is None else f"{rates.threshold:g}",
        "frames": f"{rates.frames:,}",
        "errors": f"{rates.errors:,}",
        "ML": "-" if rates.ml_errors is None else f"{rates.ml_errors:,}",
        "erasures": f"{rates.erasures:,}",
        "wrong": f"{rates.undetected:,}",
        "predicted": _expected_count(rates.predicted_undetected),
        "BLER": f"{rates.bler:.2e}",
        "95% interval": f"{rates.bler_low:.1e}..{rates.bler_high:.1e}",
        "BER": f"{rates.ber:.2e}",
        "UER": f"{rates.uer:.2e}",
        "queries": "-" if rates.mean_queries is None else f"{rates.mean_queries:,.1f}",
    }


def _expected_count(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.1e}" if 0 < value < 1 else f"{value:,.1f}"


def _print_row(columns: Sequence[str], cells: Sequence[str]) -> None:
    padded = (cell.rjust(_COLUMNS[name]) for name, cell in zip(columns, cells, strict=True))
    print(*padded, flush=True)


def _thresholds(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"cannot read {text!r}; write 0.1 or 0.1,0.5") from None
