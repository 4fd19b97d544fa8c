"""A LiteX SoC for the Arty A7-100: a VexRiscv, on-chip RAM, and the decoder with its DMA.

    orbgrand export --preset gcdsmall --dma --out ip
    python examples/litex_soc.py ip/orbgrand.v

That writes the SoC's Verilog, constraints and C headers into build/arty. With `--build`, LiteX also
compiles its BIOS and runs Vivado, for which it needs its full set-up and a RISC-V compiler.
"""

import argparse
from pathlib import Path

from litex.soc.cores.clock import S7PLL
from litex.soc.integration import export
from litex.soc.integration.builder import Builder
from litex.soc.integration.soc_core import SoCCore
from litex_boards.platforms import digilent_arty
from migen import ClockDomain, Module

from orbgrand_boards.litex import add_decoder

CLOCK_HZ = 50_000_000


class Clocks(Module):
    def __init__(self, platform):
        self.clock_domains.cd_sys = ClockDomain("sys")
        self.submodules.pll = pll = S7PLL(speedgrade=-1)
        self.comb += pll.reset.eq(~platform.request("cpu_reset"))
        pll.register_clkin(platform.request("clk100"), 100e6)
        pll.create_clkout(self.cd_sys, CLOCK_HZ)


def make_soc(verilog):
    platform = digilent_arty.Platform(variant="a7-100")
    soc = SoCCore(
        platform,
        CLOCK_HZ,
        cpu_type="vexriscv",
        integrated_rom_size=32 * 1024,
        integrated_main_ram_size=128 * 1024,
    )
    soc.crg = Clocks(platform)
    add_decoder(soc, verilog)
    return soc


def write_sources(soc, folder):
    """Write what `Builder` would, less the BIOS: without that one's libraries it does not start."""
    soc.build(build_dir=str(folder / "gateware"), run=False)
    headers = {
        "mem.h": export.get_mem_header(soc.mem_regions),
        "soc.h": export.get_soc_header(soc.constants),
        "csr.h": export.get_csr_header(soc.csr_regions, soc.constants, soc.mem_map["csr"]),
    }
    generated = folder / "software" / "include" / "generated"
    generated.mkdir(parents=True, exist_ok=True)
    for name, text in headers.items():
        (generated / name).write_text(text)


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("verilog", help="the file from `orbgrand export --dma`")
    parser.add_argument("--out", type=Path, default="build/arty")
    parser.add_argument("--build", action="store_true")
    args = parser.parse_args(argv)
    soc = make_soc(args.verilog)
    if args.build:
        Builder(soc, output_dir=str(args.out)).build()
    else:
        write_sources(soc, args.out)


if __name__ == "__main__":
    main()
