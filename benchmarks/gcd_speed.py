"""GCD's CPU time against an earlier commit's, and by the size of the code, for docs/performance.md.

Prints Markdown tables, and exits 1 if a target is missed. Each tree decodes in a process of its
own. They take turns, to share the machine's load, and the least time of each counts.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tables import heading, row

ROOT = Path(__file__).parents[1]
BASELINE = "c6208e1"  # the last commit whose GCD stopped at 64 checks
REPEATS = 9


class Case(NamedTuple):
    code: str
    ebn0_db: float
    frames: int
    max_queries: int = 65_536
    stop_margin: float = 1
    order: str = "basic"

    @property
    def cells(self) -> tuple[str, str]:
        channel = f"{'hard, ' * (self.order == 'flips')}{self.ebn0_db:g} dB"
        return f"`{self.code}`", f"{channel}, {self.max_queries:,}, {self.stop_margin:g}"


# With the least speed that each must have, over the baseline's.
AGAINST_BASELINE = {
    Case("ebch:128,64", 2, 1000): 2,
    Case("ebch:128,64", 2, 300, 1 << 20, 10): 2,
    Case("polar:128,64,crc=11", 2, 1000): 2,
    Case("ebch:128,64", 3, 2000): 0.95,
    Case("ebch:128,64", 2, 2000, 512): 0.95,
    Case("ebch:128,64", 5, 4000): 0.95,
    Case("hamming:7,4", 3, 32_768): 0.95,
    Case("golay:24,12", 3, 16_384): 0.95,
    Case("ebch:64,51", 2, 8192): 0.95,
    Case("ebch:64,51", 4, 16_384): 0.95,
    Case("ebch:64,51", 6, 16_384): 0.95,
    Case("ebch:64,51", 6, 4096, order="flips"): 0.95,
    Case("ebch:128,106", 4, 8192): 0.95,
    Case("rlc:64,48,seed=1", -10, 200): 0.95,
    Case("polar:128,104", 4, 4096): 0.95,
    Case("polar:256,224", 4.5, 2048): 0.95,
    Case("crc:1024,1008,poly=0x11021", 7, 1024): 0.95,
    Case("crc:1024,1000,poly=0x1864cfb", 8, 128, order="flips"): 0.95,
}
# On a channel so bad that every frame runs to the limit. With the most that the first may cost.
BY_SIZE = {
    (Case(larger, -10, frames, limit, 1024), Case(smaller, -10, frames, limit, 1024)): most
    for larger, smaller, most in [
        ("ft8:174,77", "ccsds:128,64", 2.5),
        ("crc:4096,4080,poly=0x11021", "crc:512,496,poly=0x11021", 12),
    ]
    for limit, frames in [(64, 1000), (4096, 500), (65_536, 100)]
}


def serve() -> None:
    """Answer each line of standard input with the time and the queries of a frame."""
    import numpy as np

    from orbgrand import Formats, Options, make_code, transmit
    from orbgrand._decoders.compiled import decode_fixed_compiled, decode_float_compiled

    @cache
    def decoder(case: Case, engine: str) -> Any:
        code, formats = make_code(case.code), Formats()
        llrs = transmit(code, case.ebn0_db, case.frames, seed=1)[1]
        llrs = 5 * np.sign(llrs) if case.order == "flips" else llrs
        settings = {name: getattr(case, name) for name in Case._fields[3:]}
        options = Options(decoder="gcd", **settings)
        # As long as a campaign's. The baseline's fixed engine refuses what its model can decode.
        batches = np.array_split(llrs, llrs.size >> 17 or 1)
        if engine == "float":
            return lambda: [decode_float_compiled(batch, code, options) for batch in batches]
        batches = [formats.quantise(batch) for batch in batches]
        return lambda: [decode_fixed_compiled(batch, code, options, formats) for batch in batches]

    for line in sys.stdin:
        *fields, engine = json.loads(line)
        case = Case(*fields)
        decode = decoder(case, engine)
        start = time.process_time()
        results = decode()
        seconds = time.process_time() - start
        queries = sum(int(result.queries.sum()) for result in results)
        print(json.dumps([seconds * 1e6 / case.frames, queries / case.frames]), flush=True)


@contextmanager
def server(tree: Path) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(
        [sys.executable, __file__, "--serve"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(tree / "model"), "OPENBLAS_NUM_THREADS": "1"},
        text=True,
    ) as process:
        yield process


def least(engine: str, *runs: tuple[Any, Case]) -> list[list[float]]:
    """Return the microseconds and the queries of a frame, for each server and its case."""

    def once(process: Any, case: Case) -> list[float]:
        print(json.dumps([*case, engine]), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    turns = [[once(*run) for run in runs] for _ in range(REPEATS)]
    return [min(each) for each in zip(*turns, strict=True)]


def engines(case: Case) -> tuple[str, ...]:
    from orbgrand import make_code
    from orbgrand._decoders.limits import holds  # not at the top, since the baseline lacks it

    return tuple(each for each in ("float", "fixed") if holds("gcd", each, make_code(case.code)))


def against_baseline(today: Any, baseline: Any) -> Iterator[str]:
    heading(
        f"Against {BASELINE}",
        "code",
        "channel, limit, margin",
        "engine",
        "queries",
        "µs a frame",
        "before",
        "speed",
    )
    for case, target in AGAINST_BASELINE.items():
        for engine in engines(case):
            (now, queries), (before, _) = least(engine, (today, case), (baseline, case))
            times = (f"{each:,.2f}" for each in (now, before, before / now))
            row(*case.cells, engine, f"{queries:,.0f}", *times)
            if before / now < target:
                yield f"{engine} on {', '.join(case.cells)}"


def by_size(today: Any) -> Iterator[str]:
    heading(
        "At equal queries", "code", "against", "limit", "engine", "queries", "µs a frame", "ratio"
    )
    for (larger, smaller), target in BY_SIZE.items():
        for engine in engines(larger):
            times, queries = zip(*least(engine, (today, larger), (today, smaller)), strict=True)
            figures = (" / ".join(f"{each:,.0f}" for each in pair) for pair in (queries, times))
            names = larger.cells[0], smaller.cells[0], f"{larger.max_queries:,}"
            row(*names, engine, *figures, f"{times[0] / times[1]:.2f}")
            if times[0] / times[1] > target:
                yield f"{engine} on {', '.join(names)}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["baseline", "size"])
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        serve()
        return 0

    missed: list[str] = []
    with server(ROOT) as today, tempfile.TemporaryDirectory() as folder:
        if args.only != "size":
            archive = subprocess.check_output(["git", "archive", BASELINE, "model"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
            with server(Path(folder)) as baseline:
                missed += against_baseline(today, baseline)
        if args.only != "baseline":
            missed += by_size(today)
    for target in missed:
        print(f"missed: {target}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
