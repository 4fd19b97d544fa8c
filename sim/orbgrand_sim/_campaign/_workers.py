"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from importlib.util import find_spec
from multiprocessing.connection import Connection
from typing import Protocol, TypeVar

from orbgrand import InputError, ToolError
from orbgrand._errors import require_range

from ._receivers import close_receiver

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

_MAX_WORKERS = 1024


class WorkerLost(Exception):
    """A worker died and took tasks with it. They can be submitted again."""


class Pending(Protocol[T_co]):
    """A task that has been submitted. Dropping it gives the task up."""

    def result(self) -> T_co:
        """Wait for it."""


class Workers:
    """Runs each task at once, in this process."""

    @property
    def capacity(self) -> int:
        """How many tasks to keep submitted."""
        return 1

    def submit(self, task: Callable[[], T]) -> Pending[T]:
        """Start a task."""
        future: Future[T] = Future()
        future.set_result(task())
        return future

    def result(self, pending: Pending[T]) -> T:
        """Wait for a task. Like `submit`, this may raise `WorkerLost`."""
        return pending.result()

    def close(self) -> None:
        """Drop the tasks in hand and release everything."""
        close_receiver()


class _LocalWorkers(Workers):
    """The first task runs here, so that bad input shows at once and the engine is compiled once."""

    def __init__(self, count: int) -> None:
        self._count, self._is_warm = count, False
        self._pool: ProcessPoolExecutor | None = None

    @property
    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, task: Callable[[], T]) -> Pending[T]:
        if not self._is_warm:
            self._is_warm = True
            return super().submit(task)
        with self._replacing_a_broken_pool(), _deaf_to_ctrl_c():
            if self._pool is None:
                os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the cores are all taken
                context = multiprocessing.get_context("spawn")
                lifeline, self._lifeline = context.Pipe(duplex=False)
                self._pool = ProcessPoolExecutor(self._count, context, _start_worker, (lifeline,))
            return self._pool.submit(task)

    def result(self, pending: Pending[T]) -> T:
        with self._replacing_a_broken_pool():
            return pending.result()

    def close(self) -> None:
        super().close()
        if self._pool is not None:
            self._lifeline.close()
            self._pool.shutdown()
            self._pool = None

    @contextmanager
    def _replacing_a_broken_pool(self) -> Iterator[None]:
        try:
            yield
        except BrokenProcessPool:
            self.close()
            raise WorkerLost from None


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Hold Ctrl-C back. A process started meanwhile never hears it, not even while it imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(lifeline: Connection) -> None:
    """End the worker when the parent closes the pipe, or dies."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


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
        from ._dask import DaskWorkers

        return closing(DaskWorkers(scheduler, remark))
    if count is None:
        has_affinity = hasattr(os, "sched_getaffinity")
        count = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return closing(Workers() if count == 1 else _LocalWorkers(count))
