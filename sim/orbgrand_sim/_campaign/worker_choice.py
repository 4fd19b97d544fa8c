"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import os
from collections.abc import Callable
from contextlib import closing
from importlib.util import find_spec

from orbgrand import InputError, ToolError
from orbgrand._core.errors import require_range

from .local_workers import LocalWorkers
from .workers import Workers

_MAX_WORKERS = 1024


def open_workers(
    count: int | None = None,
    scheduler: str | None = None,
    engine: str = "float",
    remark: Callable[[str], None] = lambda text: None,
) -> closing[Workers]:
    """Return the workers for a `with` block: by default one for each core that we may use."""
    if count is not None:
        require_range("the number of workers", count, 1, _MAX_WORKERS)
    if engine == "board":
        if scheduler is not None or count not in (None, 1):
            raise InputError("a board serves one process; drop --workers and --scheduler")
        count = 1
    if scheduler is not None:
        if count is not None:
            raise InputError("a scheduler brings its own workers; drop --workers or --scheduler")
        if not find_spec("distributed"):
            raise ToolError("--scheduler needs Dask; run pip install 'dask[distributed]'")
        from .dask_workers import DaskWorkers

        return closing(DaskWorkers(scheduler, remark))
    if count is None:
        has_affinity = hasattr(os, "sched_getaffinity")
        count = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return closing(Workers() if count == 1 else LocalWorkers(count))
