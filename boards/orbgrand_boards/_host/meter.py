"""The instrument on a board."""

from collections.abc import Callable, Iterator

from orbgrand import InputError, Options
from orbgrand._instrument import Counts, Trial
from orbgrand_hw._instrument import (
    BINS,
    RECORD,
    TOTALS,
    Writes,
    counts_from,
    run_writes,
    table_writes,
)

from .._protocol import INSTRUMENT_VERSION, Command, request, whole_bytes, word_bytes
from .connection import LinkError
from .driver import Driver

_RECORD_BYTES = whole_bytes(RECORD.size)
_START = request(Command.START, 1, b"\0")
# A board is silent while a request comes in, and a simulated one takes seconds over a long one.
_REQUEST_BYTES = 64
_GIVING_UP_CYCLES = 1 << 28  # the instrument has ended a run that hangs by then


class BoardMeter(Driver):
    """A `Meter` on a serial port.

    A run's counts depend on its writes alone, and are used only if all of its replies were whole.
    So after a fault the run is simply repeated, and nothing is lost or counted twice.
    """

    def load(self, trial: Trial, options: Options) -> None:
        port, version = self._connection.port, self.identity.instrument
        if version != INSTRUMENT_VERSION:
            lack = "another version of the" if version else "no"
            raise InputError(
                f"the design on {port} has {lack} instrument; "
                "load one from `orbgrand build ulx3s --on-chip`"
            )
        self.identity.check_arithmetic("count as the other engines do")
        self.configure(trial.code, options)
        if trial.formats != self.config.formats:
            raise InputError(f"the core on {port} has other number formats than its preset's")
        self._trial = trial
        self._setup += self._requests(table_writes(self.config, trial))

    def count(self, first: int, frames: int) -> Counts:
        writes = self._requests(run_writes(self.config, self._trial, first, frames))
        patience = _GIVING_UP_CYCLES + frames * self._frame_cycles

        def attempt() -> Iterator[bytes]:
            self._send(writes)  # checked before the start, for a damaged plan could run for hours
            for body in self._connection.exchange([_START], _read_records, patience):
                if _counts(body).frames != frames:
                    raise LinkError("the core did not finish")
                yield body

        bodies: list[bytes] = []
        self._persist(attempt, bodies)
        return _counts(bodies[0])

    def _requests(self, writes: Writes) -> list[bytes]:
        sizes, requests = word_bytes(self.config, instrument=True), []
        # Two requests fit the board's buffer, so the line need not idle.
        room = min(self.identity.buffer_bytes // 2 - 3, _REQUEST_BYTES)
        for port, payloads in writes.items():
            command = Command[port.upper()]
            words = [payload.to_bytes(sizes[command], "little") for payload in payloads]
            most = max(1, room // sizes[command])
            for part in (words[low : low + most] for low in range(0, len(words), most)):
                requests.append(request(command, len(part), b"".join(part)))
        return requests


def _read_records(read: Callable[[int], bytes]) -> bytes:
    body = b""
    for _ in range(BINS + len(TOTALS)):
        body += (record := read(_RECORD_BYTES))
        if int.from_bytes(record, "little") >> RECORD["last"].offset & 1:
            return body
    raise LinkError("the counts had no end")


def _counts(body: bytes) -> Counts:
    lows = range(0, len(body), _RECORD_BYTES)
    return counts_from(int.from_bytes(body[low : low + _RECORD_BYTES], "little") for low in lows)
