"""The front of the core: from LLR beats to sorted frames that wait to be searched."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from .._frame.payloads import hard_beat, ranked_beat, search_job, slot_write, sorted_beat, strobe
from .._frame.ports import beat_layout, column_layout
from .._frame.settings import settings_layout
from .._frame.sizes import Sizes
from .._lib.arbiters import broadcast
from .._lib.fifo import Fifo, buffered, never_waits
from .._lib.pipeline import Pipeline
from .._lib.rules import require
from .hard_syndrome import HardSyndrome
from .llr_input import LlrInput
from .sorters import BucketSorter, NetworkSorter

_FRAMES_IN_SORTER = 32  # at most its latency over the length of an untrimmed frame


class FrontEnd(wiring.Component):
    """Sort each frame and find its syndrome, then offer it as a job.

        i -> LlrInput -+-> Sorter -------> sorted
                       +-> HardSyndrome -> job

    Latency and throughput are the sorter's.
    """

    i: stream.Interface
    slot: stream.Interface
    is_unknown: Signal
    h: stream.Interface
    settings: Any
    hard: stream.Interface
    tag: stream.Interface
    unsorted: stream.Interface
    sorted: stream.Interface
    job: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(beat_layout(sizes.config))),
                "slot": In(stream.Signature(sizes.slot)),
                "is_unknown": In(1),  # the code of the frame on `i`
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "hard": Out(strobe(hard_beat(sizes))),
                "tag": Out(strobe(slot_write(sizes, sizes.config.tag_bits))),
                "unsorted": Out(strobe(ranked_beat(sizes))),
                "sorted": Out(strobe(sorted_beat(sizes))),
                "job": Out(stream.Signature(search_job(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, config = self._sizes, self._sizes.config
        m.submodules.llr_input = llr_input = LlrInput(sizes)
        m.submodules.hard_syndrome = hard_syndrome = HardSyndrome(sizes)
        trims = sizes.group.width > 0
        in_ram = config.llrs_per_beat == 1 and not trims
        m.submodules.sorter = sorter = (BucketSorter if in_ram else NetworkSorter)(sizes)

        connect(m, flipped(self.i), llr_input.i)
        connect(m, flipped(self.slot), llr_input.slot)
        connect(m, flipped(self.h), hard_syndrome.h)
        broadcast(m, llr_input.unsorted, sorter.i, flipped(self.unsorted))
        broadcast(m, llr_input.hard, hard_syndrome.i, flipped(self.hard))
        connect(m, llr_input.tag, flipped(self.tag))
        m.d.comb += [
            llr_input.settings.eq(self.settings),
            hard_syndrome.settings.eq(self.settings),
            llr_input.room.eq(sorter.room),
            llr_input.is_unknown.eq(self.is_unknown),
        ]

        # The syndrome is ready long before the sorted frame, and tells it its slot.
        frames = config.slots if trims else min(config.slots, _FRAMES_IN_SORTER)
        sorting = buffered(m, hard_syndrome.o, frames, "sorting", held=True)
        done = sorter.o.valid & sizes.is_last(sorter.o.payload.beat, sorter.o.payload.last_group)
        stage, delay = Pipeline(m), sizes.spare
        m.d.comb += [
            self.sorted.valid.eq(stage.flag(sorter.o.valid, delay)),
            self.sorted.payload.bits.eq(stage(sorter.o.payload.bits, delay)),
            self.sorted.payload.beat.eq(stage(sorter.o.payload.beat, delay)),
            self.sorted.payload.last_group.eq(stage(sorter.o.payload.last_group, delay)),
            self.sorted.payload.slot.eq(stage(sorting.payload.frame.slot, delay)),
            self.sorted.payload.fault.eq(stage(sorting.payload.frame.fault, delay)),
            self.sorted.payload.syndrome.eq(stage(sorting.payload.syndrome, delay)),
            sorting.ready.eq(done),
        ]
        m.submodules.jobs = jobs = Fifo(search_job(sizes), config.slots, held=True)
        m.d.comb += [jobs.i.valid.eq(done), jobs.i.payload.eq(sorting.payload)]
        never_waits(m, "jobs", jobs.i)
        require(
            m, "a frame's syndrome is ready before its ranks", sorting.valid, when=sorter.o.valid
        )
        connect(m, jobs.o, flipped(self.job))
        return m
