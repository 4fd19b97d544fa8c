"""A LiteX SoC around a small GCD core: frames in memory, results in memory, and the interrupt."""

import struct
import tempfile
from pathlib import Path

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

from harness import Design, simulates
from orbgrand import PRESETS, Options, Status, make_code, transmit
from orbgrand._decoders.flat_config import customised
from orbgrand._decoders.reference import decode_fixed
from orbgrand_boards._export import Extras, Ip
from orbgrand_boards._export.rtl import verilog
from orbgrand_hw._axi import BY_NAME, loading_words

# Its beats are wider than the DMA's words both ways.
CONFIG = customised(
    PRESETS["gcd64"],
    {"max_n": 32, "max_checks": 12, "max_list_size": 2, "llrs_per_beat": 8, "lanes": 1}
    | {"slots": 4, "codes": 2},
)
OPTIONS = Options(decoder="gcd", list_size=2, max_queries=64, threshold=0.1)
CODES = [make_code("golay:24,12"), make_code("hamming:15,11")]  # the first is built in
HEADER, RESULT = struct.Struct("<IHBx"), struct.Struct("<IIiiBBBBI8x")
FRAMES, RESULTS, GUARD = 0x4000_0004, 0x4000_0804, 0xA5A5A5A5


class Soc(Design):
    """A SoC with the bench in its CPU's place."""

    def sources(self):
        # Imported here, to spare the simulator's own Python.
        from litex.build.generic_platform import Pins
        from litex.build.io import CRG
        from litex.build.sim import SimPlatform
        from litex.soc.integration.soc_core import SoCMini
        from litex.soc.interconnect import wishbone

        from orbgrand_boards.litex import add_decoder

        core = verilog(Ip(CONFIG, Extras(dma=True, preloaded=CODES[:1], options=OPTIONS)))
        cpu = wishbone.Interface(32, address_width=32, addressing="word")
        pins = [(name, 0, Pins(1)) for name in ("clk", "rst", "irq")]
        platform = SimPlatform("SIM", [*pins, *cpu.get_ios("cpu")])
        # A map of its own: LiteX's is shared, and the CPU of any earlier SoC has changed it.
        soc = type("Mini", (SoCMini,), {"mem_map": {"csr": 0}})(platform, 100_000_000)
        soc.crg = CRG(platform.request("clk"), platform.request("rst"))
        soc.add_ram("main_ram", FRAMES - 4, 0x2000)
        soc.bus.add_master("cpu", cpu)
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "orbgrand.v")).write_text(core)
            add_decoder(soc, path)
        soc.comb += cpu.connect_to_pads(platform.request("cpu"), mode="slave")
        soc.comb += platform.request("irq").eq(soc.orbgrand.ev.irq)

        fragment = soc.get_fragment()
        platform.finalize(fragment)
        top = platform.get_verilog(fragment, name=self.top).main_source
        self.base, self.csrs = soc.bus.regions["orbgrand"].origin, {}
        address = (region := soc.csr_regions["orbgrand"]).origin
        for csr in region.obj:
            address += 4 * -(-csr.size // 32)
            self.csrs[csr.name] = address - 4  # its lowest word
        # The comments hold the date, which would defeat the cache of builds.
        lines = (line for line in top.splitlines(keepends=True) if not line.startswith("//"))
        return {"top.v": "".join(lines), "orbgrand.v": core}

    async def start(self, dut):
        dut.cpu_cyc.value, dut.cpu_stb.value, dut.cpu_sel.value, dut.rst.value = 0, 0, 15, 1
        dut.cpu_cti.value, dut.cpu_bte.value = 0, 0
        Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
        await ClockCycles(dut.clk, 4)
        dut.rst.value = 0
        await ClockCycles(dut.clk, 4)
        return Firmware(dut, self.base, self.csrs)


class Firmware:
    """It takes the steps of docs/litex.md."""

    def __init__(self, dut, base, csrs):
        self.dut, self.base, self.csrs = dut, base, csrs

    async def access(self, address, word=None):
        dut = self.dut
        dut.cpu_adr.value, dut.cpu_dat_w.value = address // 4, word or 0
        dut.cpu_we.value, dut.cpu_cyc.value, dut.cpu_stb.value = word is not None, 1, 1
        await FallingEdge(dut.clk)
        while not dut.cpu_ack.value:
            await FallingEdge(dut.clk)
        assert not dut.cpu_err.value
        found = int(dut.cpu_dat_r.value)
        await RisingEdge(dut.clk)
        dut.cpu_cyc.value, dut.cpu_stb.value = 0, 0
        await RisingEdge(dut.clk)
        return found

    async def set(self, **csrs):
        for name, word in csrs.items():
            await self.access(self.csrs[name], word)

    async def register(self, name):
        return await self.access(self.base + BY_NAME[name].offset)

    async def send(self, buffer):
        for at, (word,) in enumerate(struct.iter_unpack("<I", buffer)):
            await self.access(FRAMES + 4 * at, word)
        await self.set(reader_enable=0, reader_base=FRAMES, reader_length=len(buffer))
        await self.set(reader_enable=1)

    async def receive(self, room):
        """Start the writer, wait for the interrupt, and return the results."""
        await self.access(end := RESULTS + room * RESULT.size, GUARD)
        await self.set(writer_enable=0, ev_pending=1, ev_enable=1)
        await self.set(writer_base=RESULTS, writer_length=room * RESULT.size)
        assert not self.dut.irq.value
        await self.set(writer_enable=1)
        while not self.dut.irq.value:
            await RisingEdge(self.dut.irq)
        await RisingEdge(self.dut.clk)
        count = await self.access(self.csrs["writer_offset"])
        words = [await self.access(RESULTS + 4 * at) for at in range(count)]
        assert await self.access(end) == GUARD
        return list(RESULT.iter_unpack(struct.pack(f"<{count}I", *words)))


pytestmark = simulates(Soc())


def frames(numbers, seed):
    """Return a buffer with a noisy frame of each of these codes, and the model's results."""
    buffer, results = b"", []
    for tag, number in enumerate(numbers):
        code = CODES[number]
        llrs = CONFIG.formats.quantise(transmit(code, 1.0, 1, seed + tag)[1])
        buffer += HEADER.pack(tag, code.n, number) + llrs.astype(np.int8).tobytes()
        buffer += bytes(-len(buffer) % CONFIG.llrs_per_beat)
        out = decode_fixed(llrs, code, OPTIONS, CONFIG.formats)
        for place in range(out.found[0]):
            word = sum(int(bit) << at for at, bit in enumerate(out.words[0, place]))
            odds = out.odds_wrong[0, place], out.odds_missing[0]
            state = out.status[0], out.found[0], out.at_limit[0]
            results.append(tuple(map(int, (tag, out.queries[0], *odds, *state, number, word))))
    return buffer, results


def by_tag(results):
    return sorted(results, key=lambda result: result[0])


async def test_buffers_of_two_codes_give_the_models_results(cpu):
    assert await cpu.register("id") == 0x4F524247
    for offset, word in loading_words(CONFIG, CODES[1], OPTIONS, 1).items():
        await cpu.access(cpu.base + offset, word)
    while await cpu.register("status") != BY_NAME["status"].mask("configured"):
        pass
    for seed, numbers in [(100, [0, 1, 1, 0, 1, 0, 0, 1] * 2), (200, [1])]:
        buffer, expected = frames(numbers, seed)
        await cpu.send(buffer)
        assert by_tag(await cpu.receive(room=40)) == expected
    assert await cpu.register("frames") == 17


async def test_results_wait_while_the_writer_is_off_or_full(cpu):
    buffer, expected = frames([0] * 8, 300)
    await cpu.send(buffer)
    await ClockCycles(cpu.dut.clk, 3000)
    first = await cpu.receive(room=5)
    assert len(first) == 5
    assert by_tag(first + await cpu.receive(room=40)) == expected


async def test_a_buffer_that_ends_within_a_beat_borrows_no_llrs(cpu):
    buffer, expected = frames([0, 0], 400)
    await cpu.send(buffer[:-4])
    *whole, cut = by_tag(await cpu.receive(room=40))
    assert whole == [result for result in expected if result[0] == 0]
    assert (cut[0], cut[4]) == (1, Status.TOO_SHORT)
