"""A board design in CXXRTL, with its UART pins behind a pseudo-terminal."""

import ctypes
import os
import select
from contextlib import suppress

from orbgrand import CoreConfig, ToolError
from orbgrand_boards._catalogue import find_board
from orbgrand_boards._gateware import MIN_CYCLES_PER_BIT, BoardTop
from orbgrand_boards._protocol import BAUD_RATES, BITS_PER_BYTE, Identity

from .instance import Instance

_SLICE_BYTES = 16  # the byte times between looks at the terminal
# A design at work sends BUSY. After this many silent cycles it can only be waiting for the host.
_ASLEEP_CYCLES = 4096
_POLL_SECONDS = 0.1


def virtual_identity(
    board: str, preset: str | CoreConfig | None, on_chip: bool = False
) -> Identity:
    """Return the design of a board, with the shortest bit time, so that it simulates quickly."""
    found = find_board(board)
    return found.identity(found.core(preset)[0], 0, MIN_CYCLES_PER_BIT, on_chip)


class Line:
    """The host's UART: between bytes and a pin's levels, one 0 or 1 for each cycle."""

    def __init__(self, cycles_per_bit: int) -> None:
        self._bit = cycles_per_bit
        self._heard = b""

    def levels(self, data: bytes) -> bytes:
        """Return the levels that send `data`, with no gap between bytes."""
        frames = (byte << 1 | 1 << (BITS_PER_BYTE - 1) for byte in data)
        bits = (frame >> place & 1 for frame in frames for place in range(BITS_PER_BYTE))
        return b"".join(bytes([bit]) * self._bit for bit in bits)

    def data(self, levels: bytes) -> bytes:
        """Return the bytes that `levels` complete. One with no stop bit is dropped."""
        heard, data, start = self._heard + levels, bytearray(), 0
        span = (BITS_PER_BYTE - 1) * self._bit + self._bit // 2
        while (edge := heard.find(0, start)) >= 0 and edge + span < len(heard):
            start = edge + span
            _, *bits, stop = heard[edge + self._bit // 2 : start + 1 : self._bit]
            if stop:
                data.append(sum(bit << place for place, bit in enumerate(bits)))
        self._heard = heard[edge:] if edge >= 0 else b""
        return bytes(data)


class VirtualBoard:
    """A host opens `port` as it would a board's, while `serve` runs. Any baud rate will do."""

    def __init__(self, identity: Identity, line: Line | None = None) -> None:
        if os.name != "posix":
            raise ToolError("the virtual board needs pseudo-terminals; use Linux, macOS or WSL")
        import tty

        self._instance = Instance(BoardTop, identity, "board")
        self._line = line or Line(identity.cycles_per_bit)
        self._cycles_per_bit, self._silent = identity.cycles_per_bit, 0
        self._idle = b"\1" * (_SLICE_BYTES * BITS_PER_BYTE * identity.cycles_per_bit)
        self._clock(self._idle)  # a receiver needs to see its line idle first
        # Holding the host's end open too lets hosts come and go.
        self._terminal, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._terminal, False)
        self.port = os.ttyname(self._host_end)

    def serve(self) -> None:
        """Run until interrupted."""
        while True:
            self.step()

    def step(self) -> float:
        """Run for a few bytes, and return the seconds that those take at the slowest baud rate.

        While the design waits for the host its clock pauses, and this only waits.
        """
        asleep = self._silent >= _ASLEEP_CYCLES
        if select.select([self._terminal], [], [], _POLL_SECONDS if asleep else 0)[0]:
            rx, self._silent = self._line.levels(os.read(self._terminal, _SLICE_BYTES)), 0
        elif asleep:
            return _POLL_SECONDS
        else:
            rx = self._idle
        tx = self._clock(rx)
        self._silent = 0 if 0 in tx else self._silent + len(tx)
        with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
            os.write(self._terminal, self._line.data(tx))
        return len(rx) / self._cycles_per_bit / min(BAUD_RATES)

    def close(self) -> None:
        """Remove the port. To a host, that is a pulled cable."""
        os.close(self._terminal)
        os.close(self._host_end)

    def _clock(self, rx: bytes) -> bytes:
        tx = ctypes.create_string_buffer(len(rx))
        self._instance.call("board_run", rx, tx, len(rx))
        return tx.raw
