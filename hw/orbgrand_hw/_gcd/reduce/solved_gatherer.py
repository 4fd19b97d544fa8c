"""What the search needs to know of a frame's solved positions."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, exact_log2

from ..._frame.code_tables import FrameSettings
from ..._frame.payloads import slot_write, strobe
from ..._frame.settings import settings_layout
from ..._lib.timeline import Timeline
from ..._lib.trees import from_rom, looked_up, running, total, whichever
from ..masses import Masses
from ..payloads import reduced_beat, solved_bits, spreads
from ..sizes import GcdSizes

_FEW_LANES = 4


class SolvedGatherer(wiring.Component):
    """File the position that each check solves, and `Integers._spread` of those and of all.

    A check that the code does not have gets anything; no word ever flips its position.
    The two spreads share each lane's table, which a `NoiseMass` would need again.

    Latency from a frame's last beat: 2 for `solved`, and `latency` for `spreads`. A beat a cycle.
    """

    i: stream.Interface
    settings: Any
    solved: stream.Interface
    spreads: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes, self.latency = sizes, 4 + exact_log2(sizes.config.llrs_per_beat)
        super().__init__(
            {
                "i": In(strobe(reduced_beat(sizes))),
                "settings": In(settings_layout(sizes.config)),
                "solved": Out(strobe(slot_write(sizes, solved_bits(sizes)))),
                "spreads": Out(strobe(slot_write(sizes, spreads(sizes)))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        time, beat = Timeline(m, steady=[self.settings]), self.i.payload
        ends = self.i.valid & beat.last
        for port, cycle in ((self.solved, self._gather(m, time)), (self.spreads, self.latency)):
            m.d.comb += [
                port.valid.eq(time.flag_at(ends, cycle)),
                port.payload.slot.eq(time.at(beat.slot, cycle)),
            ]
        self._spread(m, time)
        return m

    def _gather(self, m: Module, time: Timeline) -> int:
        """Drive the value of `solved`, and return its cycle."""
        beat, out = self.i.payload, self.solved.payload.value
        # A solved position's column is a single 1, in the row of its check.
        checks = [
            time(word.column & solved.replicate(len(word.column)), name="check")
            for solved, word in zip(beat.solved, beat.words, strict=True)
        ]
        for field, outputs in (("position", out.positions), ("reliability", out.reliabilities)):
            values = [time(word[field], name=field) for word in beat.words]
            for row, output in enumerate(outputs):
                lanes = Cat(check[row] for check in checks)
                found = whichever(lanes, values)
                gathered = Signal(len(output), reset_less=True, name=f"{field}{row}")
                with m.If(lanes.any()):
                    m.d.sync += gathered.eq(found)
                m.d.comb += output.eq(time.after(found, 1, gathered))
        m.d.comb += out.syndrome.eq(time.beside(beat.syndrome, gathered))
        return time.cycle(gathered)

    def _growths(self, m: Module, time: Timeline) -> list[Any]:
        """Return each lane's `growth_table`. Past a few lanes, each two share a block RAM."""
        table, words = self._sizes.config.formats.growth_table, self.i.payload.words
        if len(words) <= _FEW_LANES:
            return [time(looked_up(table, time.wire(w.reliability)), name="growth") for w in words]
        growths = []
        for lane in range(0, len(words), 2):
            pair = [word.reliability for word in words[lane : lane + 2]]
            growths += from_rom(m, time, table, pair, f"growths{lane}")
        return growths

    def _spread(self, m: Module, time: Timeline) -> None:
        sizes, settings, beat = self._sizes, self.settings, self.i.payload
        masses, fraction = Masses(m, time, sizes), sizes.config.formats.log_fraction_bits
        shape = signed(bits_for(sizes.config.max_n) + 1 + fraction)
        growths = self._growths(m, time)
        own = FrameSettings(m, time, sizes, settings, beat.slot)
        syndromes = own.at(time(settings.k - settings.n), self.latency - 2, "checks") << fraction
        goes_on = time.flag(self.i.valid & ~beat.last)
        is_first = time.place(time.wire(~goes_on), 0)

        def spread(flags: Any, name: str) -> Any:
            pairs = zip(time.beside(flags, growths[0], name=name), growths, strict=True)
            masked = (Mux(flag, growth, 0) for flag, growth in pairs)
            terms = [time.at(term, sizes.fetch, name=f"{name}_growth") for term in masked]
            in_beat = total(time, terms, f"{name}_in_beat")
            restart = time.beside(is_first, in_beat, name="restart")
            return running(m, time, in_beat, shape, f"{name}_sum", restart=restart, start=syndromes)

        of_all = spread(beat.present, "present")
        odds = own.at(settings.noise_odds, time.cycle(of_all), "noise_odds")
        has_prior = own.at(settings.noise, time.cycle(of_all), "has_prior")
        noise = masses.fitted(Mux(has_prior, of_all + odds, masses.nothing), "noise")
        out = self.spreads.payload.value
        m.d.comb += [
            out.solved.eq(time.at(spread(beat.solved, "solved"), self.latency)),
            out.noise.eq(time.at(noise, self.latency)),
        ]
