"""Workers on a Dask cluster. Dask is an optional extra, so only --scheduler imports this."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import cast

from distributed import Client, Future, KilledWorker

from orbgrand import InputError, ToolError

from .workers import Pending, T, WorkerLost, Workers

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class DaskWorkers(Workers):
    """The scheduler itself moves a dead worker's tasks. Workers may join at any time."""

    def __init__(self, address: str, remark: Callable[[str], None]) -> None:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report in one line
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError):
            raise InputError(f"cannot read the address {address!r}; use tcp://HOST:PORT") from None
        except (OSError, RuntimeError):
            raise ToolError(
                f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
            ) from None
        self._address, self._remark = address, remark
        self._threads, self._counted = self._count_threads(), time.monotonic()
        if not self._threads:
            remark(f"waiting for a worker; start some with `dask worker {address}`")

    @property
    def capacity(self) -> int:
        self._recount()
        return 2 * max(self._threads, 1)

    def submit(self, task: Callable[[], T]) -> Pending[T]:
        with self._naming_failures():
            pending: Pending[T] = self._client.submit(task, pure=False)
        return pending

    def result(self, pending: Pending[T]) -> T:
        with self._naming_failures():
            future = cast("Future[T]", pending)
            # A task that is done must be waited for too, if its result died with its worker.
            while future.status != "error":
                with suppress(TimeoutError):
                    return future.result(timeout=_RECOUNT_SECONDS)
                self._recount()
            return pending.result()

    def close(self) -> None:
        self._client.close()

    def _recount(self) -> None:
        if time.monotonic() < self._counted + _RECOUNT_SECONDS:
            return
        before, self._threads = self._threads, self._count_threads()
        self._counted = time.monotonic()
        if before and not self._threads:
            self._remark(f"every worker has gone; waiting for `dask worker {self._address}`")

    def _count_threads(self) -> int:
        with self._naming_failures():
            return sum(self._client.nthreads().values())

    @contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker:
            raise WorkerLost from None
        except (InputError, ToolError):
            raise
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            raise ToolError(
                f"the cluster at {self._address} failed ({cause}); check that its scheduler is up, "
                "and that it and the workers have this version of orbgrand"
            ) from None
