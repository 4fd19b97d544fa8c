"""Placing and routing the AXI core on an ECP5 85F, for its clock and area."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from orbgrand import InputError
from orbgrand._core.errors import require_range
from orbgrand._io import atomic_path
from orbgrand_hw._axi import AxiDecoder

from .._catalogue import find_board
from .._protocol import preset_name
from .._toolchain.families import STEM
from .._toolchain.flow import DESIGN, TIMING, implement
from .ip import Ip

REPORT, WORK = "report.json", "route"
_FORMAT = 1
_BOARD = "ulx3s"  # for its device, and the clocks that the presets have on it
_SITES = {"clock": "G2", "reset": "R1", "serial_in": "M1", "serial_out": "L4"}


class Harness(wiring.Component):
    """The core between two shift registers, since it has more ports than the device has pins.

    Each input comes from a register of its own, and each output is XORed into one of its own. So
    synthesis can drop nothing, and the paths through the ports are timed.
    """

    clock: Signal
    reset: Signal
    serial_in: Signal
    serial_out: Signal

    def __init__(self, core: AxiDecoder) -> None:
        self._core = core
        ports = [
            (member.flow, getattr(core, name))
            for name, member in core.signature.members.items()
            if name not in ("aclk", "aresetn")
        ]
        self.inputs, self.outputs = (Cat(p for flow, p in ports if flow == f) for f in (In, Out))
        super().__init__({"clock": In(1), "reset": In(1), "serial_in": In(1), "serial_out": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.harness = domain = ClockDomain(reset_less=True, local=True)
        m.submodules.ip = core = self._core
        resets, given, seen = Signal(2), Signal(len(self.inputs)), Signal(len(self.outputs))
        m.d.harness += [
            resets.eq(Cat(self.reset, resets)),
            given.eq(Cat(self.serial_in, given)),
            seen.eq(Cat(0, seen) ^ self.outputs),
        ]
        m.d.comb += [
            domain.clk.eq(self.clock),
            core.aclk.eq(self.clock),
            core.aresetn.eq(~resets[-1]),
            self.inputs.eq(given),
            self.serial_out.eq(seen[-1]),
        ]
        return m


def usual_clock(preset: str) -> float:
    """Return the clock in MHz that a preset has on the board with this device."""
    return find_board(_BOARD).core(preset)[1]


def check_route(clock_mhz: float, seed: int) -> None:
    """Refuse what `route_core` cannot work with."""
    require_range("the seed", seed, 0, 2**31 - 1)
    if not 1 <= clock_mhz <= 400:
        raise InputError(f"the clock must be from 1 to 400 MHz, not {clock_mhz:g}")


def route_core(
    ip: Ip,
    folder: Path,
    clock_mhz: float,
    seed: int = 1,
    on_stage: Callable[[str], object] = lambda _: None,
) -> dict[str, Any]:
    """Write `REPORT` in `folder` and return it. The tools' files stay in `WORK` there.

    A missed clock is no error here.
    """
    check_route(clock_mhz, seed)
    board, work = find_board(_BOARD), folder / WORK
    family, platform = board.family, board.platform()
    on_stage("elaborating")
    harness = Harness(AxiDecoder(ip.config, ip.extras))
    with atomic_path(work / DESIGN) as scratch:
        scratch.write_text(rtlil.convert(harness, name=STEM, emit_src=False))
        # An earlier run's figures must not pass for this one's.
        for stale in (folder / REPORT, work / TIMING):
            stale.unlink(missing_ok=True)
    pins = (f'LOCATE COMP "{port}" SITE "{site}";\n' for port, site in _SITES.items())
    (work / family.constraints).write_text("".join(pins))

    nextpnr = family.place_and_route(platform)
    routed = implement(family, nextpnr, work, clock_mhz=clock_mhz, seed=seed, on_stage=on_stage)
    report = {
        "format": _FORMAT,
        "device": f"{platform.device}-{platform.speed}{platform.package}",
        "preset": preset_name(ip.config),
        "parameters": ip.parameters,
        "seed": seed,
        "clock_mhz": clock_mhz,
        **asdict(routed),
        # The most that the harness adds to `lut` and `ff`.
        "harness": {
            "lut": len(harness.outputs),
            "ff": len(harness.inputs) + len(harness.outputs) + 2,
        },
    }
    with atomic_path(folder / REPORT) as scratch:
        scratch.write_text(json.dumps(report, indent=2) + "\n")
    return report
