"""The front of the core: from LLR beats to sorted frames that wait for an engine."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ._buffers import Queue, buffered
from ._loader import Loader
from ._payloads import hard_beat, search_job, slot_write, sorted_beat, strobe
from ._pipeline import Pipeline
from ._ports import beat_layout, column_layout, settings_layout
from ._routing import broadcast
from ._sizes import Sizes
from ._sorter import NetworkSorter, RadixSorter
from ._syndrome import HardSyndrome

_FRAMES_IN_SORTER = 32  # at most its latency over the length of a frame


class Intake(wiring.Component):
    """Sort each frame and find its syndrome, then offer it as a job.

        i -> Loader -+-> Sorter -------> sorted
                     +-> HardSyndrome -> job

    Latency and throughput are the sorter's.
    """

    i: stream.Interface
    slot: stream.Interface
    h: stream.Interface
    settings: Any
    hard: stream.Interface
    tag: stream.Interface
    sorted: stream.Interface
    job: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(stream.Signature(beat_layout(sizes.config))),
                "slot": In(stream.Signature(sizes.slot)),
                "h": In(strobe(column_layout(sizes.config))),
                "settings": In(settings_layout(sizes.config)),
                "hard": Out(strobe(hard_beat(sizes))),
                "tag": Out(strobe(slot_write(sizes, sizes.config.tag_bits))),
                "sorted": Out(strobe(sorted_beat(sizes))),
                "job": Out(stream.Signature(search_job(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, config = self._sizes, self._sizes.config
        m.submodules.loader = loader = Loader(sizes)
        m.submodules.syndrome = syndrome = HardSyndrome(sizes)
        sorter_type = RadixSorter if config.llrs_per_beat == 1 else NetworkSorter
        m.submodules.sorter = sorter = sorter_type(sizes)

        connect(m, flipped(self.i), loader.i)
        connect(m, flipped(self.slot), loader.slot)
        connect(m, flipped(self.h), syndrome.h)
        connect(m, loader.unsorted, sorter.i)
        broadcast(m, loader.hard, syndrome.i, flipped(self.hard))
        connect(m, loader.tag, flipped(self.tag))
        m.d.comb += [loader.settings.eq(self.settings), loader.room.eq(sorter.room)]

        # The syndrome is ready long before the sorted frame, and tells it its slot.
        sorting = buffered(
            m, syndrome.o, min(config.slots, _FRAMES_IN_SORTER), "sorting", held=True
        )
        done = sorter.o.valid & sorter.o.payload.beat.all()
        stage, delay = Pipeline(m), sizes.spare
        m.d.comb += [
            self.sorted.valid.eq(stage.flag(sorter.o.valid, delay)),
            self.sorted.payload.bits.eq(stage(sorter.o.payload.bits, delay)),
            self.sorted.payload.beat.eq(stage(sorter.o.payload.beat, delay)),
            self.sorted.payload.slot.eq(stage(sorting.payload.frame.slot, delay)),
            sorting.ready.eq(done),
        ]
        m.submodules.jobs = jobs = Queue(search_job(sizes), config.slots, held=True)
        m.d.comb += [jobs.i.valid.eq(done), jobs.i.payload.eq(sorting.payload)]
        connect(m, jobs.o, flipped(self.job))
        return m
