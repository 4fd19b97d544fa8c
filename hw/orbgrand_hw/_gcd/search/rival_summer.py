"""The mass of the words that a round tested and did not keep."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, flipped
from amaranth.utils import bits_for, exact_log2

from orbgrand._decoders.gcd.formats import RIVAL_BITS
from orbgrand._decoders.gcd.parameters import KEPT, ROUND, TILE

from ..._frame.payloads import strobe
from ..._lib.memories import Table
from ..._lib.pipeline import Pipeline, fired
from ..._lib.rules import require
from ..._lib.timeline import Timeline
from ..._lib.trees import looked_up, running, total
from ..masses import Masses
from ..payloads import cost_step, dropped_mass, ranking
from ..sizes import GcdSizes

_RANKER_LATENCY = 30  # at most


class RivalSummer(wiring.Component):
    """The new term of `Integers.with_dropped`. A round's costs wait here for its `ranked` words.

    Masses are summed as integers, relative to the best word that is not kept, so a rival keeps its
    precision however far it lies below the winner. `o.mass` is a `sizes.mass`.

    Latency from `ranked`: 14 + the round's steps for 16 lanes. Throughput: a step a cycle.
    """

    i: stream.Interface
    ranked: stream.Interface
    o: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(cost_step(sizes))),
                "ranked": In(strobe(ranking(sizes))),
                "o": Out(strobe(dropped_mass(sizes))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time = self._sizes, Timeline(m)
        masses, formats = Masses(m, time, sizes), sizes.config.formats
        costs, ranked, ends = self._replay(m, time)
        starts = ranked.valid
        held = time.after(starts, 1, Pipeline(m, starts)(ranked.payload))
        # These stay put for the steps of a round, so each step can take them along.
        ranked, rounds = time.beside(held, costs), time.spaced(ends, sizes.spacing)
        reference = ranked.words[KEPT].cost

        # A kept word is cheaper than the reference, and so beyond the table, or else ties with it.
        distances = [time(cost - reference, name="distance") for cost in costs]
        terms = [time(looked_up(sizes.tables.rival_table, each), name="term") for each in distances]
        in_step = total(time, terms, "in_step")
        ties = time(Cat(word.cost == reference for word in ranked.words[:KEPT]))
        start = time.beside(-sum(ties), in_step, name="less_ties") << RIVAL_BITS
        width = bits_for(ROUND * TILE << RIVAL_BITS)
        restart = time.beside(starts, in_step, name="restart")
        in_round = running(m, time, in_step, width, "in_round", restart=restart, start=start)

        log = masses.log(in_round, "log", least_bits=RIVAL_BITS + 1)
        reference = rounds.at(reference, time.cycle(log) - 1)
        scale = time((reference << formats.cost_shift) + (RIVAL_BITS << formats.log_fraction_bits))
        mass = masses.fitted(Mux(time(reference.all()), masses.nothing, log - scale), "mass")
        m.d.comb += [
            self.o.valid.eq(rounds.pulse(time.cycle(mass))),
            self.o.payload.turn.eq(rounds.beside(held.turn, mass)),
            self.o.payload.mass.eq(mass),
        ]
        return m

    def _replay(self, m: Module, time: Timeline) -> tuple[Any, Any, Any]:
        """Return the steps' costs again, their `ranked` at the first, and which is the last."""
        sizes, step = self._sizes, self.i.payload
        layout = data.ArrayLayout(sizes.cost, sizes.config.lanes + 1)
        depth = 1 << bits_for(sizes.steps + _RANKER_LATENCY)
        waiting = Table(m, sizes, "waiting", layout, depth, block=True)
        written = Signal(range(depth))
        read = Signal(range(depth))
        waiting.write(self.i.valid, written, Cat(step.costs, step.kept))
        in_full = self.ranked, read[: exact_log2(sizes.steps)]
        ranked, number = self._in_turn(m) if sizes.skips else in_full
        with m.If(self.i.valid):
            m.d.sync += written.eq(written + 1)
        with m.If(ranked.valid | number.any()):
            m.d.sync += read.eq(read + 1)
        require(m, "waiting costs have room", (written + 1)[:-1] != read, when=self.i.valid)
        require(m, "a round is ranked after the last is summed", number == 0, when=ranked.valid)
        return time.read(waiting, read), ranked, number.all()

    def _in_turn(self, m: Module) -> tuple[Any, Any]:
        """Return `ranked` once a longer round before is summed, and a count that ends all ones."""
        sizes, ranked = self._sizes, strobe(ranking(self._sizes)).create()
        queued = sizes.queued(m, flipped(self.ranked), sizes.steps - sizes.spacing, "ranked")
        number = Signal(range(sizes.steps))
        m.d.comb += [
            queued.ready.eq(number == 0),
            ranked.valid.eq(fired(queued)),
            ranked.payload.eq(queued.payload),
        ]
        m.d.sync += number.eq(Mux(ranked.valid, -queued.payload.last_step, number + number.any()))
        return ranked, number
