"""The description of a board, and the design that goes on it."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module
from typing import Any

from amaranth import ClockDomain, ClockSignal, Elaboratable, Module, Signal
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from orbgrand import CoreConfig, InputError
from orbgrand._config import preset_config

from ._catalogue import board_names
from ._families import Family, PllSetting, buffered
from ._protocol import BAUD_RATES, Command, Identity, preset_name, word_bytes
from ._top import BoardTop
from ._uart import MIN_CYCLES_PER_BIT

# Over ten bits, this drifts a fifth of a bit, and leaves the rest for the bridge and sampling.
_BAUD_TOLERANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class Board:
    """A board with an oscillator and a UART.

    platform: makes its Amaranth platform, which has a `default_clk` and a `uart` resource.
    clocks_mhz: the presets that fit, the default first, and the clock of each.
    programmer: the command that loads a bitstream, whose path is added to it.
    max_baud: the fastest rate to use unless another is asked for.
    buffer_bytes: the RAM to spend on requests, a power of two.
    replay_beats: the size of the replay store, a power of two, or 0 for none.
    """

    platform: Callable[[], Any]
    family: Family
    clocks_mhz: dict[str, float]
    programmer: tuple[str, ...]
    max_baud: int = BAUD_RATES[0]
    buffer_bytes: int = 512
    replay_beats: int = 0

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
        if preset not in self.clocks_mhz:
            raise InputError(
                f"preset {preset} does not fit this board; use {' or '.join(self.clocks_mhz)}"
            )
        return config, self.clocks_mhz[preset]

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
        if wanted is None:
            return next(rate for rate in usable if rate <= self.max_baud)
        if wanted not in usable:
            raise InputError(
                f"the link cannot run at {wanted} baud from {clock_hz / 1e6:g} MHz; "
                f"use {' or '.join(map(str, usable))}"
            )
        return wanted

    def identity(self, config: CoreConfig, clock_hz: int, cycles_per_bit: int) -> Identity:
        """Return the parameters of the design for this board."""
        beat = word_bytes(config)[Command.DECODE]
        frame = 2 + beat * config.max_n // config.llrs_per_beat
        return Identity(
            preset=preset_name(config),
            config=config,
            clock_hz=clock_hz,
            cycles_per_bit=cycles_per_bit,
            buffer_bytes=max(self.buffer_bytes, 1 << frame.bit_length()),
            replay_beats=self.replay_beats,
        )


def find_board(name: str) -> Board:
    """Return a board of the catalogue."""
    if name not in board_names():
        raise InputError(f"unknown board {name!r}; use one of {', '.join(board_names())}")
    board: Board = import_module(f"._catalogue._{name}", __package__).BOARD
    return board


class Chip(Elaboratable):
    """`BoardTop` with the board's clock and pins."""

    def __init__(self, board: Board, clock: PllSetting, identity: Identity) -> None:
        self._board, self._clock, self._identity = board, clock, identity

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
        uart = platform.request("uart", dir="-")
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [top.rx.eq(buffered(m, uart.rx)), tx.o.eq(top.tx)]
        return m
