"""More than 32 checks through the registers and the C driver."""

from cocotbext.axi import AxiResp

from axi_host import Export, Setup, bits
from harness import simulates
from orbgrand import Options, make_code
from orbgrand_hw import columns_for
from orbgrand_hw._axi import setting_words
from orbgrand_hw._axi.registers import H_HIGH
from test_driver import U32, Firmware, decodes

pytestmark = simulates(Export("checks40"))
WIDE = make_code("crc:61,21,poly=0x10004820009,xorout=0xffffffffff")
NARROW = make_code("crc:30,24,name=CRC-6/GSM")
OPTIONS = Options(decoder="gcd", max_queries=128)


async def test_a_wide_code_has_its_offset_and_its_masks(host):
    await host.configure(Setup(WIDE, OPTIONS))
    assert await host.read(H_HIGH.offset + 4) == columns_for(WIDE)[1]["checks"] >> 32 != 0
    assert (await host.read("query_cap"), await host.read("revision")) == (1 << 20, 1)
    llrs = host.noisy(WIDE, 3)
    host.send(*llrs | (llrs == 0))
    host.send(*llrs | (llrs == 0), check_mask=0xA5_0000_0101)
    await host.check()
    await host.read(H_HIGH.offset + 4 * host.config.max_n, AxiResp.SLVERR)


async def test_high_rows_that_a_code_does_not_have_are_refused(host):
    await host.configure(Setup(NARROW, OPTIONS))
    for register, problem in ((H_HIGH.offset + 8, "bad_h"), ("offset_high", "bad_offset")):
        await host.write(register, 1 << 31)
        await host.begin_apply(None)
        assert await host.settled_status() == bits("status", "configured", problem)
        await host.write(register, 0)


async def test_the_driver_loads_a_wide_code_and_then_a_narrow_one(host):
    firmware = Firmware(host, tables={"wide": WIDE})
    await host.write("max_queries", OPTIONS.max_queries)
    assert await firmware.load_table(0, "wide") == 0
    await decodes(host, Setup(WIDE, OPTIONS))
    rule = U32(setting_words(host.config, NARROW, OPTIONS)["rule"])
    assert await firmware.load(NARROW, rule, call="load_gcd_code") == 0
    await decodes(host, Setup(NARROW, OPTIONS))
