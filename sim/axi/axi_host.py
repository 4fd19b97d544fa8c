"""A host for the exported core under cocotb: the three buses, and a scoreboard on the model."""

import logging
import random
import struct
import warnings
from collections import Counter, deque
from dataclasses import dataclass, field, replace
from itertools import chain

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

from harness import Design
from harness.exports import IPS, exported
from orbgrand import Code, Options, Status, make_code, transmit
from orbgrand._core.masks import frame_offsets
from orbgrand._decoders.config import options_on
from orbgrand._decoders.gcd.rule import Rule
from orbgrand._decoders.reference import decode_fixed
from orbgrand_hw import settings_for, target_for
from orbgrand_hw._axi.registers import BY_NAME, h_words
from orbgrand_hw._frame import SETTINGS

warnings.filterwarnings("ignore", category=DeprecationWarning, module="cocotbext")

# The datasheet's result beat, spelt out so that the RTL's own layout is not its judge.
RESULT_HEAD = struct.Struct("<IIiiBBBB")
# Each channel that the core drives: its prefix, and what must stay put while it waits.
CHANNELS = {
    "m_axis_t": ("data", "user", "dest", "last"),
    "m_axis_llr_t": ("data", "keep", "user", "dest", "last"),
    "m_axis_message_t": ("data", "keep", "user", "dest", "last"),
    "s_axil_b": ("resp",),
    "s_axil_r": ("data", "resp"),
}
READIES = ("s_axis_tready", "s_axil_awready", "s_axil_wready", "s_axil_arready")


def plain_features(host):
    """FEATURES of a build with no options: the revision of its arithmetic."""
    return {"orbgrand": 1, "gcd": 0}[host.config.decoder] << 16


def bits(register, *names):
    """The word with the named one-bit fields of a register set."""
    lows = {field.name: field.low for field in BY_NAME[register].fields}
    return sum(1 << lows[name] for name in names)


@dataclass
class Setup:
    """A code and its settings, and the frames that began while they were in force."""

    code: Code
    options: Options
    modes: tuple[str, ...] = ()
    frames: list = field(default_factory=list)
    rule: Rule | None = None  # if the GCD core was not given its own


def even_setup(host):
    """The extended Hamming code that fills the build."""
    n = host.config.max_n
    options = Options(list_size=2, max_queries=24, threshold=0.1)
    return Setup(make_code(f"ebch:{n},{n - n.bit_length()}"), options)


def odd_setup(host, *modes):
    """A code whose frames end part of the way through a beat."""
    n = host.config.max_n - 3
    options = Options(max_queries=6, threshold=0.3)
    return Setup(make_code(f"rlc:{n},{n - 4},seed=1"), options, modes)


class Export(Design):
    """One of `IPS`, as synthesis sees it: registers with no power-up value start at random."""

    defines, cycles, host = ("SYNTHESIS",), 200_000, None

    def __init__(self, build):
        self.build, self.top = build, IPS[build].name

    def sources(self):
        return {f"{self.top}.v": exported(self.build)}

    async def start(self, dut):
        host = (self.host or Host)(dut, IPS[self.build])
        await host.reset()
        return host


class Host:
    """Drives the ports, checks their handshakes in every cycle, and predicts every result."""

    def __init__(self, dut, ip):
        self.dut, self.random = dut, random.Random(cocotb.RANDOM_SEED)
        self.ip, self.config, self.extras = ip, ip.config, ip.extras
        self.llr_type = np.dtype("<i1" if self.config.formats.llr_bits <= 8 else "<i2")
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        dut.aresetn.value = 0
        Clock(dut.aclk, 10, "ns", impl="gpi").start(start_high=False)
        domain = (dut.aclk, dut.aresetn, False)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), *domain)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), *domain, byte_lanes=1)
        if ip.extras.message_stream:
            bus = AxiStreamBus.from_prefix(dut, "m_axis_message")
            self.message_sink = AxiStreamSink(bus, *domain)
        if ip.config.bit_llrs:
            self.llr_sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis_llr"), *domain)
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), *domain)
        self._watcher = None

    async def reset(self):
        """Reset for a single cycle, and forget whatever was under way."""
        if self._watcher:
            self._watcher.cancel()
        self.dut.aresetn.value = 0
        await RisingEdge(self.dut.aclk)
        self.dut.aresetn.value = 1
        self.source.clear()
        self.sink.clear()
        self.unsent, self.setups, self._applying, self._tag = deque(), [], None, 0
        self.cycle, self.beat_cycles = 0, []
        if self.extras.code:
            self.setups.append(Setup(self.extras.code, self.extras.options))
        self._watcher = cocotb.start_soon(self._watch())
        await RisingEdge(self.dut.aclk)

    async def wait(self, cycles):
        await ClockCycles(self.dut.aclk, cycles)

    def pause(self, source=0.0, sink=0.0, bus=0.0):
        """Pause each channel in about that share of the cycles, in runs."""

        def runs(share):
            while True:
                yield from [self.random.random() < share] * self.random.choice([1, 1, 2, 3, 20])

        write, read = self.bus.write_if, self.bus.read_if
        lite = (write.aw_channel, write.w_channel, write.b_channel, read.ar_channel, read.r_channel)
        for channel, share in [(self.source, source), (self.sink, sink), *((c, bus) for c in lite)]:
            channel.set_pause_generator(runs(share) if share else None)
            channel.pause = False

    # Registers.

    async def read(self, register, expect=AxiResp.OKAY):
        response = await self.bus.read(_address(register), 4)
        assert response.resp == expect, register
        return int.from_bytes(response.data, "little")

    async def write(self, register, value, expect=AxiResp.OKAY):
        word = (value % 2**32).to_bytes(4, "little")
        assert (await self.bus.write(_address(register), word)).resp == expect, register

    async def stage(self, setup):
        """Write a setup's registers, without applying them."""
        settings = {setting.name: 0 for setting in SETTINGS}
        settings |= settings_for(self.config, setup.code, setup.options)
        modes = [field.name for field in BY_NAME["mode"].fields if settings.pop(field.name, 0)]
        for name, value in (settings | {"mode": bits("mode", *modes, *setup.modes)}).items():
            await self.write(name, value)
        await self.write("offset_high", settings["offset"] >> 32)
        for offset, word in h_words(self.config, setup.code).items():
            await self.write(offset, word)

    async def begin_apply(self, setup):
        """Write APPLY. `setup` is what should come into force, or None if it should be refused."""
        self._applying = setup and replace(setup, frames=[])
        await self.write("command", bits("command", "apply"))

    async def settled_status(self):
        while (status := await self.read("status")) & bits("status", "busy"):
            await self.wait(25)
        return status

    async def configure(self, setup):
        await self.stage(setup)
        await self.begin_apply(setup)
        status = await self.settled_status()
        assert status & ~bits("status", "write_refused") == bits("status", "configured")

    # Frames.

    def noisy(self, code, count, ebn0_db=2.0):
        _, llrs = transmit(code, ebn0_db, count, self.random.getrandbits(32))
        return self.config.formats.quantise(llrs)

    def junk(self, length):
        """LLRs over the whole range of their lanes."""
        limits = np.iinfo(self.llr_type)
        values = [self.random.randint(limits.min, limits.max) for _ in range(length)]
        return np.array([value >> self.random.randrange(limits.bits) for value in values], int)

    def send(self, *frames, null_bytes=0, check_mask=None, stray=0):
        """Queue frames, each followed by bytes of junk with TKEEP low.

        `check_mask` is for the code in force, and `stray` has bits to set in its target.
        """
        target = stray | (0 if check_mask is None else target_for(self.setups[-1].code, check_mask))
        for llrs in frames:
            self._tag = (self._tag + 0x9E3779B9) % (1 << self.config.tag_bits)
            body = llrs.astype(self.llr_type).tobytes()
            keep = [1] * len(body) + [0] * null_bytes
            body += self.random.randbytes(null_bytes)
            # Only the first beat's TUSER counts.
            first = [self._tag | target << self.config.tag_bits] * len(self.dut.s_axis_tkeep)
            later = [self.random.getrandbits(len(self.dut.s_axis_tuser))] * len(body)
            self.source.send_nowait(
                AxiStreamFrame(body, tkeep=keep, tuser=(first + later)[: len(body)])
            )
            self.unsent.append((llrs, self._tag, check_mask))

    async def send_unended(self, llrs):
        """Send whole beats, and no TLAST. `end_packet` must follow."""
        dut, lanes = self.dut, self.config.llrs_per_beat
        await self.source.wait()
        await self.wait(2)
        # The empty beat that will end it makes it too long if it has its n LLRs.
        is_whole = len(llrs) == self.setups[-1].code.n
        self.unsent.append((np.append(llrs, [0] * lanes * is_whole), 0, None))
        for beat in llrs.astype(self.llr_type).reshape(-1, lanes):
            dut.s_axis_tdata.value = int.from_bytes(beat.tobytes(), "little")
            dut.s_axis_tkeep.value = (1 << len(dut.s_axis_tkeep)) - 1
            dut.s_axis_tuser.value, dut.s_axis_tlast.value, dut.s_axis_tvalid.value = 0, 0, 1
            await RisingEdge(dut.aclk)
            while not dut.s_axis_tready.value:
                await RisingEdge(dut.aclk)
        dut.s_axis_tvalid.value = 0

    async def end_packet(self):
        await self.write("command", bits("command", "end_packet"))
        self.mid_frame = False

    async def check(self):
        """Wait for every frame's results, compare them with the model's, and return them."""
        await self.source.wait()
        await self.wait(2)
        assert not self.unsent
        results = []
        for setup in self.setups:
            # Frames overtake each other, but never those of another setup.
            expected = [self._predict(setup, *frame) for frame in setup.frames if frame]
            received = [self._parse(await self.sink.recv(compact=False)) for _ in expected]
            assert Counter(received) == Counter(expected)
            assert received == expected or not self.extras.window
            setup.frames[:] = [None] * len(setup.frames)
            results += received
        await self.wait(50)
        assert self.sink.empty()
        assert not self.dut.m_axis_tvalid.value
        return results

    def _parse(self, frame):
        size = len(self.dut.m_axis_tdata) // 8
        beats = []
        for word, user in zip(frame.tdata, frame.tuser, strict=True):
            raw = word.to_bytes(size, "little")
            tag, queries, wrong, missing, status, found, at_limit, reserved = (
                RESULT_HEAD.unpack_from(raw)
            )
            assert (user, reserved) == (tag, 0)
            codeword = int.from_bytes(raw[RESULT_HEAD.size :], "little")
            beats.append((Status(status), queries, found, tag, wrong, missing, at_limit, codeword))
        return tuple(beats)

    def _predict(self, setup, llrs, tag, check_mask):
        formats, n, lanes = self.config.formats, setup.code.n, self.config.llrs_per_beat
        longest = -(-n // lanes) * lanes if "padded" in setup.modes else n
        if not n <= len(llrs) <= longest:
            status = Status.TOO_SHORT if len(llrs) < n else Status.TOO_LONG
            return (
                (status, 0, 0, tag, formats.odds_max, formats.odds_max, 0, _pack(llrs[:n] < 0)),
            )
        codes = np.clip(llrs[None, :n], -formats.llr_max, formats.llr_max)
        added = frame_offsets(setup.code, check_mask, 1)
        assert codes[added == 1].all(), "the model would decide this zero LLR the other way"
        options = options_on(self.config, setup.options)
        out = decode_fixed(
            np.where(added, -codes, codes), setup.code.linear, options, formats, setup.rule
        )
        out.words[...] ^= added
        head = (Status(out.status[0]), int(out.queries[0]), int(out.found[0]), tag)
        return tuple(
            (
                *head,
                int(out.odds_wrong[0, i]),
                int(out.odds_missing[0]),
                int(out.at_limit[0]),
                _pack(out.words[0, i]),
            )
            for i in range(max(out.found[0], 1))
        )

    async def _watch(self):
        """File each frame under the setup in force at its first beat, and police the outputs."""
        dut, self.mid_frame, waiting = self.dut, False, dict.fromkeys(CHANNELS)
        built = {
            prefix: [name for name in names if name != "dest" or self.config.codes > 1]
            for prefix, names in CHANNELS.items()
            if hasattr(dut, f"{prefix}valid")
        }
        four_state = "icarus" in cocotb.SIM_NAME.lower()
        edge, s_valid, s_ready = RisingEdge(dut.aclk), dut.s_axis_tvalid, dut.s_axis_tready
        ports = {
            prefix: [dut[prefix + name] for name in ("valid", "ready", *payload)]
            for prefix, payload in built.items()
        }
        outputs = [*(dut[name] for name in READIES), *chain(*ports.values())]
        while True:
            await edge
            self.cycle += 1
            if four_state:
                assert [port._name for port in outputs if not port.value.is_resolvable] == []
            for prefix, (valid, ready, *payload) in ports.items():
                offered = [str(port.value) for port in payload] if valid.value else []
                assert waiting[prefix] in (None, offered), f"{prefix} changed while it waited"
                waiting[prefix] = offered if offered and not ready.value else None

            if s_valid.value and s_ready.value:
                self.beat_cycles.append(self.cycle)
                if not self.mid_frame:
                    self._file_frame()
                self.mid_frame = not dut.s_axis_tlast.value
            if self._applying and dut.s_axil_bvalid.value:
                self.setups.append(self._applying)
                self._applying = None

    def _file_frame(self):
        llrs, tag, check_mask = self.unsent.popleft()
        setup = self.setups[-1]
        if "count_tags" in setup.modes:
            tag = len(setup.frames) % (1 << self.config.tag_bits)
        setup.frames.append((llrs, tag, check_mask))


def _address(register):
    return BY_NAME[register].offset if isinstance(register, str) else register


def _pack(word):
    return sum(int(bit) << position for position, bit in enumerate(word))
