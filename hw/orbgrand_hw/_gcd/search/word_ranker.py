"""The cheapest words of a round, and of the rounds before."""

from itertools import zip_longest
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from orbgrand._decoders.gcd.parameters import KEPT

from ..._frame.payloads import slot_write, strobe
from ..._lib.pipeline import below
from ..._lib.timeline import Timeline
from ..._lib.trees import align
from ..payloads import cost_step, ends_round, kept_words, ranking
from ..sizes import GcdSizes

_WANTED = KEPT + 1


class WordRanker(wiring.Component):
    """Find a round's `KEPT` + 1 cheapest words, and file the first `KEPT` for the next round.

    Each step's best words are sorted by odd-even merges. Of all the steps' words in place p, no
    more than (`KEPT` + 1) / (p + 1) can be among the round's best, and a chain of so many cells
    keeps those. Of two equal costs, the word tested first wins.

    Latency from a round's last step: 21 for 16 lanes, and 3 more for `kept`. A step a cycle.
    """

    i: stream.Interface
    o: stream.Interface
    kept: stream.Interface

    def __init__(self, sizes: GcdSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "i": In(strobe(cost_step(sizes))),
                "o": Out(strobe(ranking(sizes))),
                "kept": Out(strobe(slot_write(sizes, kept_words(sizes)))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, time, step, out = self._sizes, Timeline(m), self.i.payload, self.o.payload
        low = exact_log2(sizes.config.lanes)
        new = [Cat(Const(lane, low), 1, cost) for lane, cost in enumerate(step.costs)]
        keys = _merge(time, _sort(time, new), [Cat(Const(0, low), 0, step.kept)])

        valid, number = self.i.valid, step.step.number
        first, places = time.wire(number == 0), []
        for place, key in enumerate(keys):
            numbered = Cat(key[:low], time.beside(number, key), key[low:])
            if sizes.skips:
                placed = Cat(key[:low], time.beside(step.step.place, key), key[low:])
                numbered = time(Mux(key[low], placed, numbered))
            places.append(_least(m, time, valid, first, numbered, _WANTED // (place + 1)))

        # The least of each place is below the least of the next.
        time = time.spaced(valid & ends_round(sizes, step.step), sizes.spacing)
        (best, *of_first), (second, *of_second), *others = places
        rivals = [second, *_merge(time, [each for (each,) in others], of_second, KEPT - 1)]
        keys = align(time, best, *_merge(time, of_first, rivals, KEPT), name="best")
        valid, turn = time.pulse(time.cycle(keys[0])), time.beside(step.step.turn, keys[0])
        m.d.comb += [self.o.valid.eq(valid), out.turn.eq(turn), out.words.eq(Cat(keys))]
        if sizes.skips:
            m.d.comb += out.last_step.eq(time.beside(number, keys[0]))
        self._keep(m, Timeline(m).spaced(self.o.valid, sizes.spacing))
        return m

    def _keep(self, m: Module, time: Timeline) -> None:
        """Replace each word's place in this round by its guess."""
        ranked, kept = self.o.payload, self.kept.payload
        guesses = self._sizes.by_slot(m, "guesses", self.kept, kept.value.guesses)
        before = time.read(guesses, ranked.turn.slot)
        late = time.beside(ranked, before)
        for place, word in enumerate(late.words[:KEPT]):
            old = Array(Value.cast(guess) for guess in before)[word.step[: ceil_log2(KEPT)]]
            guess = Mux(word.is_new, Cat(word.lane, word.step, late.turn.bank), old)
            m.d.comb += [
                kept.value.guesses[place].eq(time(guess)),
                kept.value.costs[place].eq(time(word.cost)),
            ]
        slot = time(late.turn.slot)
        m.d.comb += [
            kept.slot.eq(slot),
            self.kept.valid.eq(time.flag_at(self.o.valid, time.cycle(slot))),
        ]


def _least(m: Module, time: Timeline, valid: Any, first: Any, key: Any, count: int) -> list[Any]:
    """Return the `count` least keys since the `first`. A cell passes on what it drops."""
    cells = []
    for _ in range(count):
        least = time.after(key, 0, Signal(len(key), reset_less=True, name="least"))
        valid, first = time.flag_at(valid, time.cycle(key)), time.beside(first, key)
        takes = time.wire(first | below(key, least))
        with m.If(valid & takes):
            m.d.sync += least.eq(key)
        cells.append(time.after(key, 1, time.wire(least)))
        key = time(Mux(first, (1 << len(key)) - 1, Mux(takes, least, key)), name="passed")
    return cells


def _sort(time: Timeline, keys: list[Any]) -> list[Any]:
    if len(keys) == 1:
        return keys
    half = len(keys) // 2
    return _merge(time, _sort(time, keys[:half]), _sort(time, keys[half:]))


def _merge(time: Timeline, a: list[Any], b: list[Any], wanted: int = _WANTED) -> list[Any]:
    """Return the `wanted` least of two sorted lists."""
    a, b = a[:wanted], b[:wanted]
    if not a or not b:
        return a + b
    if len(a) == len(b) == 1:
        return _ordered(time, a[0], b[0])[:wanted]
    merged, *evens = _merge(time, a[::2], b[::2], wanted // 2 + 1)
    result = [merged]
    for odd, even in zip_longest(_merge(time, a[1::2], b[1::2], wanted // 2), evens):
        pair = [key for key in (odd, even) if key is not None]
        result += _ordered(time, *pair) if len(pair) == 2 else pair
    return result[:wanted]


def _ordered(time: Timeline, a: Any, b: Any) -> list[Any]:
    a, b = align(time, a, b, name="waiting_key")
    swap = time.wire(below(b, a))
    return [time(Mux(swap, b, a), name="lesser"), time(Mux(swap, a, b), name="greater")]
