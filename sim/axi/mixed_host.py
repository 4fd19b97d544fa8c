"""A host for a build in which each frame names its code: on TDEST, or in a DMA's header."""

import struct
from dataclasses import dataclass

import numpy as np
from cocotbext.axi import AxiStreamFrame

from axi_host import RESULT_HEAD, Host, Setup, bits
from orbgrand import Status
from orbgrand._core.masks import frame_offsets

# The datasheet's header, spelt out. The target follows only in a build with check masks.
HEADER, TARGET = struct.Struct("<IHBx"), struct.Struct("<Q")


@dataclass(eq=False)
class Frame:
    """`setup` is what should decode it, or None if its number is unknown."""

    number: int
    setup: Setup | None
    llrs: np.ndarray
    tag: int
    mask: int = 0


class MixedHost(Host):
    """It loads codes with masks as their own targets, as the driver's tables do."""

    def _file_frame(self):
        pass

    def frames(self, number, setup, count, ebn0_db=3.0):
        """Return noisy frames, each with a random mask if the build takes them."""
        made, code = [], setup.code
        for llrs in self.noisy(code.linear, count, ebn0_db):
            mask = self.random.getrandbits(code.n - code.k) * self.config.check_masks
            sent = np.where(frame_offsets(code, mask, 1)[0], -(llrs | (llrs == 0)), llrs)
            made.append(self.frame(number, setup, sent, mask))
        return made

    def frame(self, number, setup, llrs, mask=0):
        self._tag = (self._tag + 0x9E3779B9) % (1 << self.config.tag_bits)
        return Frame(number, setup, llrs, self._tag, mask)

    def shuffled(self, *groups):
        frames = [frame for group in groups for frame in group]
        self.random.shuffle(frames)
        return frames

    async def load(self, number, setup):
        await self.write("code", number)
        await self.configure(setup)

    async def apply(self):
        await self.write("command", bits("command", "apply"))
        return await self.settled_status()

    def send_packets(self, frames):
        for frame in frames:
            user = frame.tag | frame.mask << self.config.tag_bits
            body = frame.llrs.astype(self.llr_type).tobytes()
            # Only the first beat's TDEST counts.
            lanes, other = len(self.dut.s_axis_tkeep), self.random.randrange(self.config.codes)
            dest = ([frame.number] * lanes + [other] * len(body))[: len(body)]
            self.source.send_nowait(AxiStreamFrame(body, tuser=user, tdest=dest))

    def record(self, frame):
        """Return a frame as it lies in a buffer, with junk wherever there is padding."""
        word = len(self.dut.s_axis_tkeep)
        head = HEADER.pack(frame.tag, len(frame.llrs), frame.number)
        head += TARGET.pack(frame.mask) * self.config.check_masks
        parts = head, frame.llrs.astype(self.llr_type).tobytes()
        return b"".join(part + self.random.randbytes(-len(part) % word) for part in parts)

    def expected(self, frame):
        """Return a frame's results, each with its code's number last."""
        number, most = frame.number % self.config.codes, self.config.formats.odds_max
        beats = ((Status.UNKNOWN_CODE, 0, 0, frame.tag, most, most, 0, 0),)
        if frame.setup:
            beats = self._predict(frame.setup, frame.llrs, frame.tag, frame.mask)
        return [(*beat, number) for beat in beats]

    async def packet(self):
        """Return the beats of the next packet of m_axis, in the form of `expected`."""
        packet, beats = await self.sink.recv(compact=False), []
        for at, word in enumerate(packet.tdata):
            raw = word.to_bytes(len(self.dut.m_axis_tdata) // 8, "little")
            tag, queries, wrong, missing, status, found, at_limit, number = RESULT_HEAD.unpack_from(
                raw
            )
            assert (packet.tuser[at], packet.tdest[at] if packet.tdest else 0) == (tag, number)
            codeword = int.from_bytes(raw[RESULT_HEAD.size :], "little")
            beats.append((status, queries, found, tag, wrong, missing, at_limit, codeword, number))
        return beats

    async def is_quiet(self):
        await self.wait(400)
        return self.sink.empty() and not self.dut.m_axis_tvalid.value
