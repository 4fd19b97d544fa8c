"""When a signal may end a run."""

import signal
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NoReturn

# A job's time limit ends it with SIGTERM, and a closed terminal with SIGHUP.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


class Stop:
    """Turns signals into exceptions, but only where the caller can take one. Others wait."""

    def __init__(self) -> None:
        self._heard: list[int] = []
        self._patience: int | None = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Handle the signals that are not ignored, as SIGHUP is under `nohup`."""
        numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
        heard = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
        usual = {number: signal.signal(number, self._hear) for number in heard}
        try:
            yield
        finally:
            for number, handler in usual.items():
                signal.signal(number, handler)

    def at_once(self) -> AbstractContextManager[None]:
        """Let any signal end this block, even one that came before."""
        return self._open(0)

    def if_repeated(self) -> AbstractContextManager[None]:
        """Let a second signal end this block."""
        return self._open(1)

    @contextmanager
    def _open(self, patience: int) -> Iterator[None]:
        self._patience = patience
        try:
            if len(self._heard) > patience:
                self._end()
            yield
        finally:
            self._patience = None

    def _hear(self, number: int, _: object) -> None:
        self._heard.append(number)
        if self._patience is not None and len(self._heard) > self._patience:
            self._end()

    def _end(self) -> NoReturn:
        self._patience = None
        if self._heard[0] == signal.SIGINT:
            raise KeyboardInterrupt
        raise SystemExit(128 + self._heard[0])
