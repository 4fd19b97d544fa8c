"""What runs a campaign's tasks, and its plainest form: this process."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

from .receivers import close_receiver

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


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
