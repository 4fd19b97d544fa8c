"""The host's end of the serial link: the port, the handshake, and checked replies."""

import errno
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import serial

from orbgrand import InputError, ToolError

from .._protocol import (
    BAUD_RATES,
    BITS_PER_BYTE,
    BUSY,
    CHECKSUM_BYTES,
    IDENTITY_BYTES,
    REPLY,
    RESTART,
    Command,
    Identity,
    escaped,
    request,
    trailer,
)

# A board at work sends BUSY, so no wait in seconds depends on the frames.
SILENCE_SECONDS = 2.0
HANDSHAKE_SECONDS = (0.25, 0.5, 1.0)  # at each baud rate, round by round
_POLL_SECONDS = 0.02

# Given a function that reads so many bytes, read the body of one reply.
BodyReader = Callable[[Callable[[int], bytes]], bytes]


class LinkError(Exception):
    """A reply was damaged or missing. The board's state is unknown until it is restarted."""


class Connection:
    """An open port with a freshly restarted board on it. After a `LinkError`, call `restart`."""

    def __init__(self, port: str) -> None:
        self.port = port
        self._serial = _open(port)
        self._received = bytearray()
        try:
            self.identity = self._handshake(BAUD_RATES)
        except BaseException:
            self.close()
            raise

    @property
    def baud(self) -> int:
        """The rate at which the board answered."""
        return int(self._serial.baudrate)

    def close(self) -> None:
        """Release the port."""
        self._serial.close()

    def restart(self) -> None:
        """Reset the board's link and core, and drop every reply still on its way."""
        if self._handshake([self.baud] * len(BAUD_RATES)) != self.identity:
            raise ToolError(f"the design on {self.port} changed while in use; run this again")

    def exchange(
        self, requests: Iterable[bytes], read_body: BodyReader, patience: int
    ) -> Iterator[bytes]:
        """Send requests, as far ahead as the board can buffer, and yield each checked body.

        The board may work for `patience` of its cycles on each. Raise `LinkError` at a fault.
        """
        waiting: deque[bytes] = deque()
        room = self.identity.buffer_bytes
        for message in requests:
            while len(message) >= room:
                room += len(waiting[0])
                yield self._reply(waiting.popleft(), read_body, patience)
            self._write(escaped(message))
            waiting.append(message)
            room -= len(message)
        for message in waiting:
            yield self._reply(message, read_body, patience)

    def _reply(self, message: bytes, read_body: BodyReader, patience: int) -> bytes:
        # BUSY bytes come back to back, so their number tells the board's time.
        allowed = patience // (BITS_PER_BYTE * self.identity.cycles_per_bit)
        while (mark := self._read(1))[0] == BUSY:
            rest = self._received.lstrip(mark)
            allowed -= 1 + len(self._received) - len(rest)
            self._received = rest
            if allowed < 0:
                raise LinkError("the core did not finish")
        if mark[0] != REPLY:
            raise LinkError("a reply was damaged")
        body = read_body(self._read)
        if self._read(CHECKSUM_BYTES) != trailer(message, mark + body):
            raise LinkError("a checksum was wrong")
        return body

    def _handshake(self, rates: Sequence[int]) -> Identity:
        for seconds in HANDSHAKE_SECONDS:
            for rate in rates:
                try:
                    if rate != self.baud:
                        self._serial.baudrate = rate
                except (ValueError, OSError, NotImplementedError):
                    continue  # not every adapter has every rate
                with suppress(LinkError):
                    return self._identify(time.monotonic() + seconds)
        raise ToolError(
            f"no orbgrand board answers on {self.port}; check the cable and the port, "
            "and load the bitstream with `orbgrand build BOARD --program`"
        )

    def _identify(self, deadline: float) -> Identity:
        # The time makes the request unique, so no earlier reply has its checksum.
        message = request(Command.IDENTIFY, 8, time.time_ns().to_bytes(8, "little"))
        self._received.clear()
        self._write(bytes([BUSY, BUSY]) + RESTART + escaped(message))
        size = 1 + IDENTITY_BYTES
        while time.monotonic() < deadline:
            self._receive(deadline)
            while len(self._received) >= size + CHECKSUM_BYTES:
                reply = bytes(self._received[:size])
                if self._received.startswith(trailer(message, reply), size):
                    del self._received[: size + CHECKSUM_BYTES]
                    return Identity.from_bytes(reply[1:])
                del self._received[0]
        raise LinkError("no reply came")

    def _read(self, count: int) -> bytes:
        while len(self._received) < count:
            self._receive(time.monotonic() + SILENCE_SECONDS)
        data = bytes(self._received[:count])
        del self._received[:count]
        return data

    def _receive(self, deadline: float) -> None:
        is_overdue = False
        with self._guard():
            # One more look after the deadline, since it may be the host that was held up.
            while not (data := self._serial.read(self._serial.in_waiting or 1)):
                if is_overdue:
                    raise LinkError("the board fell silent")
                is_overdue = time.monotonic() > deadline
        self._received += data

    def _write(self, data: bytes) -> None:
        with self._guard():
            self._serial.write(data)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        if not self._serial.is_open:
            raise ToolError(f"{self.port} has been closed; open the engine again")
        try:
            yield
        except serial.SerialTimeoutException:
            raise LinkError("the port took no more bytes") from None
        except OSError:
            raise ToolError(f"{self.port} went away; check the cable, and run this again") from None


def _open(port: str) -> Any:
    try:
        # Exclusive, because two hosts would restart the board under each other.
        opened: Any = serial.Serial(  # type: ignore[attr-defined]
            port,
            BAUD_RATES[-1],
            timeout=_POLL_SECONDS,
            write_timeout=SILENCE_SECONDS,
            exclusive=True,
        )
    except serial.SerialException as error:
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            raise ToolError(f"{port} is in use; close the other program") from None
        if error.errno == errno.EACCES:
            raise ToolError(
                f"no permission to open {port}; join the group that owns it, often dialout"
            ) from None
        cause = os.strerror(error.errno) if error.errno else "not a serial port that is free"
        raise InputError(
            f"cannot open {port} ({cause}); list the ports with `python -m serial.tools.list_ports`"
        ) from None
    # Otherwise an FTDI bridge holds each reply back for 16 ms. Only Linux has the setting.
    with suppress(AttributeError, NotImplementedError, ValueError):
        opened.set_low_latency_mode(True)
    return opened
