"""The flags that say where a campaign runs."""

from __future__ import annotations

import argparse
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING

from .counts import count

if TYPE_CHECKING:
    from orbgrand_sim._campaign import Workers


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `workers_from` reads, beside --engine."""
    parser.add_argument(
        "--workers",
        type=count,
        metavar="N",
        help="Run this many local processes. The default is one for each CPU core.",
    )
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster at this address, such as tcp://HOST:8786.",
    )


def workers_from(args: argparse.Namespace) -> AbstractContextManager[Workers]:
    """Start the workers that the flags name, for a `with` block."""
    from orbgrand_sim._campaign import open_workers

    from .._terminal import remark

    return open_workers(args.workers, args.scheduler, args.engine, partial(remark, "note"))
