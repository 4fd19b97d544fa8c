"""Workers in local processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

from .workers import Pending, T, WorkerLost, Workers


class LocalWorkers(Workers):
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
    heard: list[int] = []
    with ExitStack() as undo:
        undo.callback(lambda: signal.raise_signal(signal.SIGINT) if heard else None)
        if threading.current_thread() is threading.main_thread():
            # A mask covers one thread, and Python would raise here what another one receives.
            handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
            undo.callback(signal.signal, signal.SIGINT, handler)
        if hasattr(signal, "pthread_sigmask"):
            # The tracker unblocks Ctrl-C as it starts, so the pool must not be the one to start it.
            resource_tracker.ensure_running()
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _start_worker(lifeline: Connection) -> None:
    """End the worker when the parent closes the pipe, or dies, and not at Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
