"""Firmware written against a release's header and C driver, unchanged, on today's RTL."""

import ctypes

import numpy as np
import pytest
from cocotbext.axi import AxiStreamBus, AxiStreamMonitor
from releases import RELEASES

from axi_host import Export, Setup
from harness import simulates
from orbgrand import Options, make_code
from orbgrand._decoders.gcd.rule import Rule
from test_driver import Firmware

BUILD = "bit_llrs"
AT_LIMIT = 18  # the byte of a beat that was reserved
pytestmark = [
    simulates(Export(BUILD)),
    pytest.mark.parametrize("release", [r for r in RELEASES if BUILD in r.firmware], ids=str),
    pytest.mark.parametrize("rebuilt", [False, True], ids=["as released", "on today's driver"]),
]

# What the firmware's functions set the core to, in the order that they are called.
CODE = make_code("crc:30,24,name=CRC-6/GSM")
_START = {"decoder": "gcd", "list_size": 2, "max_queries": 128, "threshold": 1 / 5}
_SOFT = {"noise_prior": 1 / 9, "order": "flips", "bit_llrs": True, "extrinsic": True}
STEPS = {"start": Options(**_START), "go_soft": Options(**_START, **_SOFT, llr_gain=48 / 64)}


class Receiver(Firmware):
    """The stored program. If it is `rebuilt`, today's header and driver replace the release's."""

    prefix = "receiver"

    def __init__(self, host, release, rebuilt=False):
        self._folder, self._rebuilt = release.folder / f"firmware-{BUILD}", rebuilt
        super().__init__(host)
        self.device.max_polls = 5000  # a GCD core takes longer over an APPLY
        bus = AxiStreamBus.from_prefix(host.dut, "m_axis")
        self._memory = AxiStreamMonitor(bus, host.dut.aclk)

    def sources(self, ip):
        files = {path.name: path.read_text() for path in self._folder.iterdir()}
        return files | (super().sources(ip) if self._rebuilt else {})

    async def receive(self, step, frames):
        """Call one of `STEPS`, and return what each frame then gives, in the order sent."""
        host = self._host
        assert await self.call(step) == 0
        host.setups.append(Setup(CODE, STEPS[step], rule=Rule()))
        host.send(*np.array(frames))
        outcomes = dict.fromkeys(tag for _, tag, _ in host.unsent)
        await host.check()  # against today's model, so the settings hold at any revision
        for _ in frames:
            packet = self._memory.recv_nowait()
            size = len(host.dut.m_axis_tdata) // 8
            known = bytes(byte * (at % size != AT_LIMIT) for at, byte in enumerate(packet.tdata))
            beats = ctypes.create_string_buffer(bytes(packet.tdata))
            llrs = (await host.llr_sink.recv()).tdata if STEPS[step].bit_llrs else b""
            outcomes[packet.tuser] = {
                "message": self.library.receiver_message(beats),
                "is_sure": self.library.receiver_is_sure(beats),
                "beats": known.hex(),
                "bit_llrs": llrs.hex(),
            }
        return list(outcomes.values())


async def test_it_finds_the_core(host, release, rebuilt):
    assert await Receiver(host, release, rebuilt).call("find") == 0


async def test_it_receives_what_it_did(host, release, rebuilt):
    receiver, corrected = Receiver(host, release, rebuilt), release.promise("gcd").corrected
    messages = []
    for step, released in release.stored(f"firmware-{BUILD}.json").items():
        outcomes = await receiver.receive(step, released["frames"])
        assert any(was["is_sure"] for was in released["outcomes"])
        for now, was in zip(outcomes, released["outcomes"], strict=True):
            assert [len(now[part]) for part in ("beats", "bit_llrs")] == [
                len(was[part]) for part in ("beats", "bit_llrs")
            ]
            assert now["message"] == was["message"] or not was["is_sure"]
            assert now == was or corrected
        messages += [now["message"] for now in outcomes]
        assert await receiver.call("is_refused")
    assert await receiver.call("frames") == len(messages)
    assert await receiver.call("erasures") == messages.count(-1)
