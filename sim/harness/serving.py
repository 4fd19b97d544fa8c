"""A virtual board in a thread, whose host tells the time by the board."""

import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

from orbgrand_boards._host import connection


@contextmanager
def serving(board):
    """Run the board, and give its port.

    The host's time-outs count the board's own time. By the wall clock, a simulation on a busy
    machine would look like a board that has fallen silent.
    """
    stop, seconds = threading.Event(), 0.0

    def serve():
        nonlocal seconds
        while not stop.is_set():
            seconds += board.step()

    thread = threading.Thread(target=serve)
    clock = SimpleNamespace(
        monotonic=lambda: seconds if thread.is_alive() else time.monotonic(), time_ns=time.time_ns
    )
    thread.start()
    try:
        with mock.patch.object(connection, "time", clock):
            yield board.port
    finally:
        stop.set()
        thread.join()
