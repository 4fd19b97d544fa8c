"""Decoding on a board, with recovery from faults on the link."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from orbgrand import PRESETS, Code, InputError, Options, ToolError
from orbgrand._core.core_output import CoreOutput
from orbgrand._core.errors import require_range
from orbgrand._core.options import STOPPING_RULE
from orbgrand._core.types import Bits, Ints
from orbgrand._decoders.gcd.rule import Rule
from orbgrand._decoders.orbgrand.reference.search import ended_at_limit
from orbgrand_hw import columns_for, settings_for
from orbgrand_hw._frame import (
    basic_settings,
    pack_frames,
    result_layout,
    unpack_llrs,
    unpack_results,
)

from .._protocol import (
    MARK_LIMIT,
    MAX_PASSES,
    MORE_SETTINGS,
    MORE_SETTINGS_BITS,
    OUTCOME_LAYOUT,
    Command,
    link_column,
    link_result,
    more_settings,
    request,
    whole_bytes,
    word_bytes,
)
from .connection import Connection, LinkError

ATTEMPTS = 5  # in a row, with no frame gained
# Bounds on the core's cycles, loose enough for the slowest build. They only tell a hang.
_WRITE_CYCLES = 1 << 16
_FRAME_CYCLES = 1 << 21
_QUERY_CYCLES = 64
_EARLY_GCD_QUERIES = 1 << 16  # with arithmetic revision 0


@dataclass(frozen=True)
class Outcome:
    """What a replay measured on the board."""

    cycles: int
    checksum: int


class Driver:
    """A board on a serial port. Call `configure`, then `decode` or `replay`.

    After a fault it restarts the board, loads the code again and repeats the unanswered requests.
    `faults` counts those times. `rule` is the stopping rule of a GCD core that is too old to be
    given one, and otherwise None.
    """

    def __init__(self, port: str) -> None:
        self._connection = Connection(port)
        self.identity, self.baud = self._connection.identity, self._connection.baud
        self.config = self.identity.config
        self.faults = 0
        self._word_bytes = word_bytes(self.config)
        self._result = link_result(self.config)
        self._marks_limit = self.identity.has(STOPPING_RULE)
        self.rule = Rule() if self.config.decoder == "gcd" and not self._marks_limit else None
        self._in_step, self._selected = True, 0
        self._held: dict[int, list[bytes]] = {}  # the requests that the board has had, by number

    def close(self) -> None:
        """Release the port."""
        self._connection.close()

    def configure(self, code: Code, options: Options, number: int = 0) -> None:
        """Choose the code and the settings. They go to the board with the next frames.

        A board that holds several codes keeps each under its `number`, and is sent it only once.
        """
        config = self.config
        if code.linear is not code:
            raise InputError(
                f"the link takes no offset or fillers; load `code.linear` for {code.name}"
            )
        if options.bit_llrs and config.decoder == "gcd" and self.identity.instrument:
            raise InputError(
                f"the design on {self._connection.port} has the instrument in place of bit LLRs; "
                "build it without --on-chip"
            )
        preset = self.identity.preset
        if not config.holds(code) and PRESETS.get(preset, config).holds(code):
            raise InputError(
                f"{code.name} has n - k = {code.n - code.k}, but {preset} on this board holds "
                f"n - k <= {config.max_checks}; rebuild the bitstream with `orbgrand build`"
            )
        settings = settings_for(config, code, options)
        is_early_gcd = (config.decoder, self.identity.arithmetic) == ("gcd", 0)
        if is_early_gcd and options.max_queries > _EARLY_GCD_QUERIES:
            raise InputError(
                f"the design on {self._connection.port} takes at most {_EARLY_GCD_QUERIES:,} "
                "queries; lower the limit, or rebuild the bitstream with `orbgrand build`"
            )
        more = more_settings(config).const(self._take_optional(settings)).as_bits()
        more |= self._marks_limit << MARK_LIMIT
        high, low = divmod(more, 1 << MORE_SETTINGS_BITS // 2)
        column = link_column(config)
        self._setup = [
            *(self._write(Command.COLUMNS, column.const(c).as_bits()) for c in columns_for(code)),
            *([self._write(Command.MORE_SETTINGS, *[high] * bool(high), low)] if more else []),
            self._write(Command.SETTINGS, basic_settings(config).const(settings).as_bits()),
        ]
        self._code, self._options, self._number = code, options, number
        self._frame_cycles = _FRAME_CYCLES + _QUERY_CYCLES * options.max_queries

    def decode(self, llr_codes: Ints) -> CoreOutput:
        """Decode frames x n LLR codes."""
        requests = self._frames(Command.DECODE, llr_codes)
        lists: list[bytes] = []
        config, n, beat_bytes = self.config, self._code.n, self._word_bytes[Command.DECODE]
        llr_bytes = -(-n // config.llrs_per_beat) * beat_bytes * self._options.bit_llrs

        def attempt() -> Iterator[bytes]:
            rest = requests[len(lists) :]
            return self._connection.exchange(
                rest, lambda read: self._read_list(read) + read(llr_bytes), self._frame_cycles
            )

        if requests:  # or a code with no frames would take another's place for nothing
            self._persist(attempt, lists)
        rows = _rows(
            (body[: len(body) - llr_bytes] for body in lists), whole_bytes(self._result.size)
        )
        output = unpack_results(config, n, self._options.list_size, self._as_of_the_core(rows))
        if self.rule:
            output = replace(output, at_limit=None)
        elif not self._marks_limit:
            at_limit = ended_at_limit(output.found, output.queries, self._options)
            output = replace(output, at_limit=at_limit)
        if not llr_bytes:
            return output
        beats = _rows((body[-llr_bytes:] for body in lists), beat_bytes)
        return replace(output, bit_llrs=unpack_llrs(config, n, beats))

    def replay_capacity(self) -> int:
        """Return how many frames of the present code the replay store holds."""
        if not self.identity.replay_beats:
            raise InputError(
                f"the design on {self._connection.port} has no replay store; use a ULX3S, "
                "built without --on-chip"
            )
        return self.identity.replay_beats // -(-self._code.n // self.config.llrs_per_beat)

    def replay(self, llr_codes: Ints, passes: int) -> Outcome:
        """Store frames x n LLR codes, and run them through the core `passes` times."""
        require_range("the number of stored frames", len(llr_codes), 1, self.replay_capacity())
        require_range("the number of passes", passes, 1, MAX_PASSES)
        stores = self._frames(Command.STORE, llr_codes)
        size = self._word_bytes[Command.REPLAY]
        start = request(Command.REPLAY, 1, passes.to_bytes(size, "little"))
        patience = len(stores) * passes * self._frame_cycles

        def attempt() -> Iterator[bytes]:
            self._send(stores)  # all of them, since a restart empties the store
            size = whole_bytes(OUTCOME_LAYOUT.size)
            return self._connection.exchange([start], lambda read: read(size), patience)

        bodies: list[bytes] = []
        self._persist(attempt, bodies)
        outcome = OUTCOME_LAYOUT.from_bits(int.from_bytes(bodies[0], "little"))
        return Outcome(outcome.cycles, outcome.checksum)

    def _take_optional(self, settings: dict[str, int]) -> dict[str, int]:
        """Move out the settings that need a feature, and refuse those that the board lacks.

        Of the stopping rule, it can do without all that the user did not ask for.
        """
        if self.rule and "stop_margin" not in settings:
            del settings["rule"]
            warnings.warn(
                f"the design on {self._connection.port} has GCD's earlier stopping rule: p_error "
                "can be far too low on a code with many light codewords, a low threshold erases "
                "good frames, and at_limit is missing; rebuild the bitstream with `orbgrand build`",
                stacklevel=2,
            )
        asked = [setting for setting in MORE_SETTINGS if setting.name in settings]
        for setting in asked:
            if not self.identity.has(str(setting.feature)):
                raise InputError(
                    f"the design on {self._connection.port} is too old to take a "
                    f"{setting.feature}; rebuild the bitstream with `orbgrand build`"
                )
        return {setting.name: settings.pop(setting.name) for setting in asked}

    def _as_of_the_core(self, rows: Bits) -> Bits:
        """Move `at_limit` out of each result's tag. With all tags 0, they keep their order."""
        layout = result_layout(self.config)
        bits = np.unpackbits(rows, axis=1, count=layout.size, bitorder="little")
        tag, at_limit = layout["tag"].offset, layout["at_limit"].offset
        bits[:, at_limit], bits[:, tag] = bits[:, tag], 0
        return np.packbits(bits, axis=1, bitorder="little")

    def _persist(self, attempt: Callable[[], Iterator[bytes]], bodies: list[bytes]) -> None:
        """Add to `bodies` what `attempt` yields, on a board that holds the code, until it ends."""
        failures = 0
        while True:
            if not self._in_step:
                self._held, self._selected = {}, 0
                self._connection.restart()
            self._in_step = False  # and so it stays after any exception, Ctrl-C included
            try:
                if self._selected != self._number:
                    self._send([self._write(Command.SELECT, self._number)])
                    self._selected = self._number
                if self._held.get(self._number) != self._setup:
                    self._send(self._setup)
                    self._held[self._number] = self._setup.copy()
                for body in attempt():
                    bodies.append(body)
                    failures = 0
            except LinkError as fault:
                self.faults += 1
                failures += 1
                if failures == ATTEMPTS:
                    raise ToolError(
                        f"the link on {self._connection.port} failed {ATTEMPTS} times in a row "
                        f"({fault}); check the cable, or build with a lower --baud"
                    ) from None
            else:
                self._in_step = True
                return

    def _send(self, requests: list[bytes]) -> None:
        """Carry out requests whose replies have no body."""
        list(self._connection.exchange(requests, lambda _: b"", _WRITE_CYCLES))

    def _read_list(self, read: Callable[[int], bytes]) -> bytes:
        rows, last = b"", self._result["last"].offset
        for _ in range(self._options.list_size):
            row = read(whole_bytes(self._result.size))
            rows += row
            if int.from_bytes(row, "little") >> last & 1:
                return rows
        raise LinkError("a list had no end")

    def _write(self, command: Command, *words: int) -> bytes:
        size = self._word_bytes[command]
        return request(command, len(words), b"".join(w.to_bytes(size, "little") for w in words))

    def _frames(self, command: Command, llr_codes: Ints) -> list[bytes]:
        # The LLRs are the low bits of a beat, and the link supplies the rest.
        beats = pack_frames(self.config, llr_codes, np.zeros(len(llr_codes), np.int64))
        words = beats[..., : self._word_bytes[command]]
        return [request(command, len(frame), frame.tobytes()) for frame in words]


def _rows(pieces: Iterable[bytes], size: int) -> Bits:
    return np.frombuffer(b"".join(pieces), np.uint8).reshape(-1, size)
