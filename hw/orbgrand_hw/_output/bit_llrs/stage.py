"""The stream of bit LLRs."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import exact_log2

from orbgrand import Status
from orbgrand._decoders.bit_llrs.formats import OUTSIDE_DOUBLINGS, BitFormats

from ..._frame.code_tables import FrameSettings
from ..._frame.payloads import hard_beat, ranked_beat, sent_result, strobe
from ..._frame.ports import beat_layout
from ..._frame.settings import settings_layout
from ..._frame.sizes import Sizes
from ..._lib.fifo import buffered
from ..._lib.memories import Table
from ..._lib.pipeline import Pipeline, below, fired, wire
from ..._lib.timeline import Timeline
from .arithmetic import add_shares, heaviest_sum, share_gap, softplus, within
from .lane import Lane, votes_layout

_QUEUE_DEPTH = 64  # beats; more than the pipeline holds, so that credits do not slow it
_CREDIT_DELAY = 4  # a bound on the cycles from a beat's start until `room` knows of it


class BitLlrs(wiring.Component):
    """`bit_llrs_fixed`: for each list on `sent`, a frame of LLRs on `o`, in the same order.

        sent -> shares, words -.
        hard, unsorted --------+-> tables by slot -> sums of shares -> Lane x llrs_per_beat -> o

    A bit's votes depend only on which words differ from the best one there. So each sum that can
    occur is made once for a whole beat, and the lanes choose among them.

    It listens to its inputs and never holds them up: a frame keeps its slot until its LLRs are
    queued. A frame whose `settings.bit_llrs` is low, or whose code is unknown, takes one silent
    beat. Each beat has its frame's tag, target and code, so `o` can feed another core.
    Latency: 39 from a list's end with 4 places. Throughput: ceil(n / llrs_per_beat) cycles a frame.
    """

    hard: stream.Interface
    unsorted: stream.Interface
    sent: stream.Interface
    settings: Any
    o: stream.Interface
    released: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
        self._sizes, self._bits = sizes, BitFormats(sizes.config.formats)
        self._share = range(self._bits.nothing, heaviest_sum(self._bits) + 1)
        super().__init__(
            {
                "hard": In(strobe(hard_beat(sizes))),
                "unsorted": In(strobe(ranked_beat(sizes))),  # in step with `hard`
                "sent": In(strobe(sent_result(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "o": Out(stream.Signature(beat_layout(sizes.config))),
                "released": Out(strobe(sizes.slot)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, config, stage = self._sizes, self._sizes.config, Pipeline(m)
        lanes, size = config.llrs_per_beat, config.max_list_size
        # Copies, because the settings' own registers have readers all over the chip.
        enabled = stage.flag(self.settings.bit_llrs)
        extrinsic, gain = stage(self.settings.extrinsic), stage(self.settings.llr_gain)
        lane_bits = exact_log2(lanes)
        last_position = stage((self.settings.n - 1)[: sizes.index.width])
        past_n = stage(Cat(lane > last_position[:lane_bits] for lane in range(lanes)))
        inputs, words = self._file(m)
        shares, listed = self._file_shares(m, enabled, last_position[lane_bits:])

        # Start a beat whenever the queue is sure to have room for it.
        jobs = buffered(m, buffered(m, listed, config.slots, "lists"), 2, "next_list")
        queued = Signal(range(_QUEUE_DEPTH + 1))
        beat = Signal(range(sizes.beats))
        room = stage.flag(below(queued, _QUEUE_DEPTH - _CREDIT_DELAY))
        wanted = jobs.payload.wanted
        starting = wire(m, jobs.valid & room & wanted)
        is_last = wire(m, beat == jobs.payload.last_beat)
        m.d.comb += jobs.ready.eq(room & is_last | ~wanted)
        with m.If(starting):
            m.d.sync += beat.eq(Mux(is_last, 0, beat + 1))
        started, taken = stage.flag(starting), stage.flag(fired(self.o))
        m.d.sync += queued.eq(queued + Mux(taken, Mux(started, 0, -1), started))

        time = Timeline(m, steady=[past_n, extrinsic, gain])
        slot, found = time(jobs.payload.slot), jobs.payload.found
        own = FrameSettings(m, time, sizes, self.settings, slot)
        filed = time.read(shares, slot)
        used = time.beside(Cat(1, *(place < found for place in range(1, size))), filed)
        votes = self._votes(
            m, time, [time(Mux(used[p], filed[p], self._bits.nothing)) for p in range(size)]
        )

        def read(table: Table, address: Any, cycle: int) -> Any:
            return time.read(table, time.at(address, cycle - table.latency))

        # The lanes take the words and the input LLRs in cycle `begin`, and the votes in the next.
        begin = max(time.cycle(votes) - 1, time.cycle(slot) + sizes.fetch + 1)
        votes = time.at(votes, begin + 1)
        slot, beat = time.at(slot, begin - 1 - sizes.fetch), time.at(beat, begin - 1 - sizes.fetch)
        offset = time.at(beat, begin - 1)
        rows = [read(table, slot, begin - 1) for table in words]
        parts = [time(row[: config.max_n].word_select(offset, lanes)) for row in rows]
        tag = rows[0][config.max_n :]
        came = read(inputs, Cat(beat, slot), begin)
        end = begin + Lane.LATENCY
        extrinsic, gain = own.at(extrinsic, begin, "extrinsic"), own.at(gain, begin, "gain")
        made = strobe(beat_layout(config)).create()
        for number in range(lanes):
            m.submodules[f"lane{number}"] = lane = Lane(self._bits, size, config.codes == 1)
            m.d.comb += [
                lane.votes.eq(votes),
                lane.words.eq(Cat(part[number] for part in parts)),
                Cat(lane.reliability, lane.hard).eq(came[number]),
                lane.extrinsic.eq(extrinsic),
                lane.gain.eq(gain),
                made.payload.llrs[number].eq(lane.llr),
            ]

        last, slot = time.at(is_last, end), time.at(slot, end - sizes.fetch)
        if config.check_masks:
            m.d.comb += made.payload.target.eq(time.read(self._file_targets(m), slot))
        slot = time.at(slot, end)
        if config.codes > 1:
            m.d.comb += made.payload.code.eq(sizes.code_of(slot))
        m.d.comb += [
            made.valid.eq(time.flag_at(time.place(started, 1), end)),
            made.payload.absent.eq(Mux(last, own.at(past_n, end, "past_n"), 0)),
            made.payload.tag.eq(time.at(tag, end)),
            made.payload.last.eq(last),
        ]
        connect(m, buffered(m, made, _QUEUE_DEPTH, "queue"), flipped(self.o))

        m.d.comb += [
            self.released.valid.eq(time.flag_at(fired(jobs), end + 1, name="ended")),
            self.released.payload.eq(stage(slot)),
        ]
        return m

    def _file(self, m: Module) -> tuple[Table, list[Table]]:
        """Return tables of the input LLRs by beat, and of the word in each place."""
        sizes, config, stage = self._sizes, self._sizes.config, Pipeline(m)
        hard, sent = self.hard.payload, self.sent.payload
        row = data.ArrayLayout(config.formats.llr_bits, config.llrs_per_beat)
        inputs = Table(m, sizes, "inputs", row, config.slots * sizes.beats)
        pairs = zip(self.unsorted.payload.bits, hard.bits, strict=True)
        # A register of their own, because the block RAMs can be far from the sorter.
        llrs = stage(Cat(Cat(bit.reliability, sign) for bit, sign in pairs))
        inputs.write(stage.flag(self.hard.valid), stage(Cat(hard.beat, hard.frame.slot)), llrs)

        words = []
        for place in range(config.max_list_size):
            # The tag lies above the best word. A RAM of its own would be made of LUTs.
            word = Cat(sent.result.codeword, sent.result.tag[: 0 if place else None])
            words.append(Table(m, sizes, f"words{place}", len(word), config.slots))
            words[-1].write(self.sent.valid & (sent.place == place), sent.slot, word)
        return inputs, words

    def _file_targets(self, m: Module) -> Table:
        sizes, hard = self._sizes, self.hard.payload
        targets = Table(m, sizes, "targets", len(hard.target), sizes.config.slots)
        targets.write(self.hard.valid & (hard.beat == 0), hard.frame.slot, hard.target)
        return targets

    def _file_shares(self, m: Module, enabled: Any, last_beat: Any) -> tuple[Table, Any]:
        """Return a table of each word's share, and a stream of the lists that are whole in it."""
        sizes, bits, sent = self._sizes, self._bits, self.sent.payload
        time = Timeline(m, steady=[enabled, last_beat])
        shift, places = bits.formats.cost_shift, 1 << sizes.place.width

        def depth(rounded_odds: Any) -> Any:
            unbounded = softplus(time, bits, time(rounded_odds >> shift))
            bounded = Mux(below(unbounded, bits.deepest), unbounded, bits.deepest)
            return time(within(bounded, 0, bits.deepest))

        half = 1 << shift >> 1
        outside = time(depth(half - sent.result.odds_missing) - OUTSIDE_DOUBLINGS * bits.doubling)
        share = time(outside - time.beside(depth(sent.result.odds_wrong + half), outside))
        valid, slot = (
            time.flag_at(self.sent.valid, time.cycle(share)),
            time.beside(sent.slot, share),
        )
        row = data.ArrayLayout(self._share, places)
        shares = Table(m, sizes, "shares", row, sizes.config.slots, parts=places)
        shares.write(valid, Cat(time.beside(sent.place, share), slot), share)

        own, cycle = FrameSettings(m, time, sizes, self.settings, sent.slot), time.cycle(share)
        wanted = own.at(enabled, cycle, "enabled")
        if sizes.config.codes > 1:
            wanted &= time.at(sent.result.status != Status.UNKNOWN_CODE, cycle, name="is_known")
        job = {"slot": sizes.slot, "found": sizes.found, "wanted": 1, "last_beat": len(last_beat)}
        listed = strobe(data.StructLayout(job)).create()
        m.d.comb += [
            listed.valid.eq(valid & time.beside(sent.result.last, share)),
            listed.payload.wanted.eq(wanted),
            listed.payload.last_beat.eq(own.at(last_beat, cycle, "last_beat")),
            listed.payload.slot.eq(slot),
            listed.payload.found.eq(time.beside(sent.result.found, share)),
        ]
        return shares, listed

    def _votes(self, m: Module, time: Timeline, shares: list[Any]) -> Any:
        """Return the sums of the shares, in `votes_layout`."""
        bits, (best, *rivals) = self._bits, shares
        # By the set of rivals, as a bit mask.
        against: list[Any] = [Const(bits.nothing, self._share)]
        for rival in rivals:
            against += [rival, *(add_shares(time, bits, rival, some) for some in against[1:])]
        ready = max(time.cycle(total) for total in (best, *against))
        against, best = [time.at(total, ready) for total in against], time.at(best, ready)
        support = []
        for agreeing in against[:0:-1]:
            excess = softplus(time, bits, time(share_gap(bits, agreeing, best)))
            width = len(Const(bits.most_support))
            support.append(time(Mux(excess[width:].any(), bits.most_support, excess)[:width]))
        support.append(Const(0))

        votes = Signal(votes_layout(bits, len(rivals)))
        ready = max(ready, time.cycle(support[0]))
        m.d.comb += votes.best.eq(time.at(best, ready))
        for name, totals in {"support": support, "against": against}.items():
            m.d.comb += [votes[name][i].eq(time.at(t, ready)) for i, t in enumerate(totals)]
        return time.place(votes, ready)
