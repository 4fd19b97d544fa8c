"""The description of a board, and the design that goes on it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from amaranth import ClockDomain, ClockSignal, Elaboratable, Module, Signal
from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from orbgrand import CoreConfig, InputError
from orbgrand._decoders.config import preset_config

from .._gateware.top import BoardTop
from .._gateware.uart import MIN_CYCLES_PER_BIT
from .._protocol import BAUD_RATES, INSTRUMENT_VERSION, Command, Identity, preset_name, word_bytes
from .families import Family, PllSetting, buffered

# Over ten bits, this drifts a fifth of a bit, and leaves the rest for the bridge and sampling.
_BAUD_TOLERANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class Board:
    """A board with an oscillator and a UART.

    name: as in the report. The catalogue fills it in.
    platform: makes its Amaranth platform, which has a `default_clk` and a `uart` resource.
    clocks_mhz: the presets that fit, the default first, and the clock of each.
    other_mhz: the clock of any other preset, if the board has room to try them.
    constraints: for a preset at its usual clock, a line to add to the constraints.
    programmer: the command that loads a bitstream, whose path is added to it.
    max_baud: the fastest rate to use unless another is asked for.
    buffer_bytes: the RAM to spend on requests, a power of two.
    replay_beats: the size of the replay store at up to 8 LLRs a beat, a power of two, or 0.
    on_chip: whether there is room for the instrument, in place of replay.
    on_chip_mhz: for a preset that has a lower clock beside the instrument, that clock.
    revisions: for a board whose pins have moved, the names of its revisions, the default first.
    tie_off: sets the pins that the board's other chips must not find floating, on a revision.
    """

    name: str = ""
    platform: Callable[[], Any]
    family: Family
    clocks_mhz: dict[str, float]
    other_mhz: float | None = None
    constraints: dict[str, str] = field(default_factory=dict)
    programmer: tuple[str, ...]
    max_baud: int = BAUD_RATES[0]
    buffer_bytes: int = 512
    replay_beats: int = 0
    on_chip: bool = False
    on_chip_mhz: dict[str, float] = field(default_factory=dict)
    revisions: tuple[str, ...] = ()
    tie_off: Callable[[Module, Any, str | None], None] = lambda m, platform, revision: None

    @property
    def default_preset(self) -> str:
        """The preset that the board is meant for."""
        return next(iter(self.clocks_mhz))

    @property
    def source_mhz(self) -> Fraction:
        """The frequency of the oscillator."""
        return Fraction(round(self.platform().default_clk_frequency), 10**6)

    def core(self, preset: str | CoreConfig | None) -> tuple[CoreConfig, float]:
        """Return the core that `preset` names, and its usual clock in MHz on this board."""
        preset = preset or self.default_preset
        if isinstance(preset, CoreConfig):
            return preset, self.clocks_mhz[self.default_preset]
        config = preset_config(preset)
        if (mhz := self.clocks_mhz.get(preset, self.other_mhz)) is None:
            raise InputError(
                f"preset {preset} does not fit this board; use {' or '.join(self.clocks_mhz)}"
            )
        return config, mhz

    def revision(self, wanted: str | None) -> str | None:
        """Return `wanted`, or the default revision. Most boards have none."""
        if wanted is None or wanted in self.revisions:
            return wanted or next(iter(self.revisions), None)
        remedy = f"use {' or '.join(self.revisions)}" if self.revisions else "drop --revision"
        raise InputError(f"the {self.name} has no revision {wanted!r}; {remedy}")

    def clock(self, mhz: float) -> PllSetting:
        """Return the slowest clock of at least `mhz`. The oscillator's own has no parameters."""
        source = self.source_mhz
        settings = [PllSetting(source, {}), *self.family.pll_settings(source)]
        rates = [float(setting.mhz) for setting in settings]
        if not min(rates) <= mhz <= max(rates):
            raise InputError(
                f"this board's PLL cannot give {mhz:g} MHz; "
                f"choose a clock from {min(rates):g} to {max(rates):g} MHz"
            )
        return min((s for s in settings if s.mhz >= mhz - 0.005), key=lambda s: s.mhz)

    def baud(self, clock_hz: int, wanted: int | None) -> int:
        """Return `wanted`, or by default the fastest rate that the clock divides into."""
        usable = [
            rate
            for rate in BAUD_RATES
            if (cycles := round(clock_hz / rate)) >= MIN_CYCLES_PER_BIT
            and abs(clock_hz / cycles / rate - 1) <= _BAUD_TOLERANCE
        ]
        if not usable:
            raise InputError(f"no baud rate divides {clock_hz / 1e6:g} MHz; choose another clock")
        if wanted is None:
            return next((rate for rate in usable if rate <= self.max_baud), usable[-1])
        if wanted not in usable:
            raise InputError(
                f"the link cannot run at {wanted} baud from {clock_hz / 1e6:g} MHz; "
                f"use {' or '.join(map(str, usable))}"
            )
        return wanted

    def uart_pins(self, text: str) -> tuple[str, str]:
        """Read "RX,TX": two of the package's pins, which must be on the board's headers."""
        pins = pin_pair(text)
        headers = self.platform().connectors.values()
        offered = [pin for header in headers for pin in header.mapping.values()]
        for pin in pins:
            if pin not in offered:
                remedy = f"use two of {' '.join(offered)}" if offered else "its platform lists none"
                raise InputError(f"pin {pin!r} is not on this board's headers; {remedy}")
        return pins

    def identity(
        self, config: CoreConfig, clock_hz: int, cycles_per_bit: int, on_chip: bool = False
    ) -> Identity:
        """Return the parameters of the design for this board.

        With `on_chip`, the instrument takes the room of replay and of the bit LLRs.
        """
        if on_chip and not self.on_chip:
            raise InputError("this board has no room for the instrument; use a ulx3s for --on-chip")
        beat = word_bytes(config)[Command.DECODE]
        frame = 2 + beat * config.max_n // config.llrs_per_beat
        return Identity(
            preset=preset_name(config),
            config=replace(config, bit_llrs=False) if on_chip else config,
            clock_hz=clock_hz,
            cycles_per_bit=cycles_per_bit,
            buffer_bytes=max(self.buffer_bytes, 1 << frame.bit_length()),
            replay_beats=0 if on_chip else self.replay_beats // -(-config.llrs_per_beat // 8),
            instrument=INSTRUMENT_VERSION if on_chip else 0,
        )


class Chip(Elaboratable):
    """`BoardTop` with the board's clock and pins. `uart_pins` moves the UART off its bridge."""

    def __init__(
        self,
        board: Board,
        clock: PllSetting,
        identity: Identity,
        uart_pins: tuple[str, str] | None = None,
        revision: str | None = None,
    ) -> None:
        self._board, self._clock, self._identity = board, clock, identity
        self._uart_pins, self._revision = uart_pins, board.revision(revision)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        oscillator, locked = platform.request(platform.default_clk, dir="-"), Signal()
        if self._clock.parameters:
            self._board.family.add_pll(m, oscillator, self._board.source_mhz, self._clock, locked)
        else:
            m.d.comb += [ClockSignal().eq(buffered(m, oscillator)), locked.eq(1)]
        m.submodules.reset = ResetSynchronizer(~locked)

        m.submodules.top = top = BoardTop(self._identity)
        uart = self._uart(platform)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [top.rx.eq(buffered(m, uart.rx)), tx.o.eq(top.tx)]
        self._board.tie_off(m, platform, self._revision)
        return m

    def _uart(self, platform: Any) -> Any:
        if self._uart_pins is None:
            return platform.request("uart", dir="-")
        platform.add_resources([adapter_uart("header_uart", self._uart_pins, self._board.family)])
        return platform.request("header_uart", dir="-")


def pin_pair(text: str) -> tuple[str, str]:
    """Read "RX,TX"."""
    pins = text.upper().replace(" ", "").split(",")
    if len(pins) != 2 or pins[0] == pins[1] or not all(map(str.isalnum, pins)):
        raise InputError(f"the UART needs two different pins, written RX,TX, not {text!r}")
    return pins[0], pins[1]


def adapter_uart(name: str, pins: tuple[str, str], family: Family) -> Resource:
    """Return a 3.3 V UART on two pins. Its pull-up idles the line while nothing is plugged in."""
    rx, tx = Subsignal("rx", Pins(pins[0], dir="i")), Subsignal("tx", Pins(pins[1], dir="o"))
    return Resource(name, 0, rx, tx, Attrs(**family.lvcmos33, **family.pull_up))
