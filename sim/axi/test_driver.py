"""The exported C driver, compiled, with its reads and writes going to the RTL."""

import ctypes
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

from cocotb.task import bridge, resume
from cocotbext.axi import AxiResp

from axi_host import Export, Setup, bits, even_setup, odd_setup
from harness import simulates
from orbgrand import Options, make_code
from orbgrand_boards._export import c_table
from orbgrand_boards._export.header import c_header
from orbgrand_boards._export.rendering import driver
from orbgrand_hw import columns_for
from orbgrand_hw._axi import BY_NAME, setting_words
from test_axi import SMALL

pytestmark = simulates(serial=SMALL["serial"])
WRONG_CORE, NOT_WRITTEN, TIMEOUT, OPEN_PACKET, NOT_TAKEN = (1 << bit for bit in range(24, 29))
U32 = ctypes.c_uint32
READ = ctypes.CFUNCTYPE(U32, ctypes.c_void_p, U32)
WRITE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, U32, U32)


class Device(ctypes.Structure):
    _fields_ = (("read", READ), ("write", WRITE), ("context", ctypes.c_void_p), ("max_polls", U32))


class CCode(ctypes.Structure):
    _fields_ = (
        *(("n", U32), ("k", U32), ("h", ctypes.POINTER(U32))),
        *((name, U32) for name in ("mode", "offset", "parity_rows")),
    )


class Firmware:
    """Calls the driver for `ip`. No access of its may be answered with SLVERR."""

    prefix = "orbgrand"

    def __init__(self, host, ip=None, tables=()):
        self._host, self._responses = host, set()
        sources = self.sources(ip or host.ip)
        for name in tables:
            sources[f"{name}.h"] = c_table(tables[name], name)
            sources[f"{name}.c"] = f'#include "orbgrand_driver.h"\n#include "{name}.h"\n' + "".join(
                f"const orbgrand_table {name}{use} = {name.upper()}_TABLE{use.upper()};\n"
                for use in ("", "_hard", "_deep")
            )
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            for name, text in sources.items():
                (folder / name).write_text(text)
            units = [name for name in sources if name.endswith(".c")]
            command = ["gcc", "-std=c99", "-shared", "-fPIC", *units, "-o", "driver.so"]
            subprocess.run(command, cwd=folder, check=True)
            self.library = ctypes.CDLL(str(folder / "driver.so"))
        self.device = Device(READ(resume(self._read)), WRITE(resume(self._write)), None, 200)

    def sources(self, ip):
        """Return the text of each C file, by name."""
        files = {f"orbgrand_driver{suffix}": driver(ip, suffix) for suffix in (".h", ".c")}
        return files | {"orbgrand.h": c_header(ip)}

    async def _read(self, _, offset):
        answer = await self._host.bus.read(offset, 4)
        self._responses.add(answer.resp)
        return int.from_bytes(answer.data, "little")

    async def _write(self, _, offset, value):
        self._responses.add((await self._host.bus.write(offset, value.to_bytes(4, "little"))).resp)

    async def call(self, name, *arguments):
        def run():
            return self.library[f"{self.prefix}_{name}"](ctypes.byref(self.device), *arguments)

        outcome = await bridge(run)()
        assert AxiResp.SLVERR not in self._responses
        return outcome

    async def set(self, register, value):
        return await self.call("set", U32(BY_NAME[register].offset), U32(value))

    async def load_table(self, number, name):
        table = ctypes.byref(U32.in_dll(self.library, name))
        return await self.call("load", U32(number), table)

    async def load(self, code, *more, call="load_code", **changes):
        words = setting_words(self._host.config, code, Options())
        columns = (U32 * code.n)(*(column["checks"] for column in columns_for(code)))
        fields = {name: words[name] for name in ("n", "k", "mode", "offset")} | {"h": columns}
        return await self.call(call, ctypes.byref(CCode(**fields | changes)), *more)


async def decodes(host, setup):
    host.setups.append(replace(setup, frames=[]))
    llrs = host.noisy(setup.code, 3)
    host.send(*llrs | (llrs == 0))
    await host.check()


async def test_it_loads_codes_and_settings_even_after_a_refused_write(host):
    firmware = Firmware(host)
    assert await firmware.call("probe") == 0
    await host.write("id", 0, AxiResp.SLVERR)
    await host.write("max_queries", 20)
    for code in map(make_code, ("crc:8,4,poly=0x1d,xorout=0x7", "hamming:7,4")):
        assert await firmware.load(code) == 0
        await decodes(host, Setup(code, Options(max_queries=20)))
    assert await firmware.set("threshold", host.config.formats.threshold_code(0.01)) == 0
    await decodes(host, Setup(code, Options(max_queries=20, threshold=0.01)))


async def test_it_says_what_was_refused_and_recovers(host):
    firmware, code = Firmware(host), even_setup(host).code
    other = replace(host.ip, config=replace(host.config, tag_bits=6))
    assert await Firmware(host, other).call("probe") == WRONG_CORE
    await host.write("max_queries", 20)
    assert await firmware.load(code, n=code.n + 1) == bits("status", "bad_n")
    assert await firmware.load(code, h=(U32 * code.n)()) == bits("status", "bad_rank")
    assert await firmware.load(code) == 0
    assert await firmware.set("list_size", 99) == bits("status", "bad_list_size")
    assert await firmware.set("status", 0) == await firmware.set("mode", 1 << 20) == NOT_WRITTEN
    assert await firmware.set("max_queries", 9) == 0
    await decodes(host, Setup(code, Options(max_queries=9)))


async def test_it_times_out_with_the_cause_and_ends_an_open_packet(host):
    firmware = Firmware(host)
    await host.configure(setup := odd_setup(host))
    await host.send_unended(host.junk(2))
    for _ in range(2):
        assert await firmware.set("max_queries", 6) == TIMEOUT | OPEN_PACKET
    await firmware.call("end_packet")
    host.mid_frame = False
    assert await firmware.call("wait") == 0
    await host.check()

    host.sink.pause = True
    host.send(*host.noisy(setup.code, 2))
    await host.source.wait()
    assert await firmware.set("max_queries", 6) == TIMEOUT | NOT_TAKEN
    host.sink.pause = False
    assert await firmware.call("wait") == 0
    await host.check()


@simulates(Export("gcd"))
async def test_it_loads_a_gcd_cores_rule_with_the_code(host):
    firmware, options = Firmware(host), Options(decoder="gcd", max_queries=256, threshold=1e-6)
    code = make_code("crc:30,24,poly=0x41")
    words = setting_words(host.config, code, options)
    for name in ("max_queries", "threshold"):
        await host.write(name, words[name])
    assert await firmware.load(code, U32(1 << 31), call="load_gcd_code") == NOT_WRITTEN
    assert await firmware.load(code, U32(words["rule"]), call="load_gcd_code") == 0
    await decodes(host, Setup(code, options))
    assert await host.read("rule") == words["rule"] != 0
