"""One bit's LLR."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from orbgrand._core.options import GAIN_BITS, GAIN_FRACTION_BITS
from orbgrand._decoders.bit_llrs.formats import BitFormats

from ..._lib.timeline import Timeline
from .arithmetic import heaviest_sum, softplus, within


def votes_layout(bits: BitFormats, rivals: int) -> data.StructLayout:
    """The best word's share, and by which rivals differ from it in a bit, what the rest give."""
    share = range(bits.nothing, heaviest_sum(bits) + 1)
    return data.StructLayout(
        {
            "best": share,
            "support": data.ArrayLayout(range(bits.most_support + 1), 1 << rivals),  # adds to it
            "against": data.ArrayLayout(share, 1 << rivals),
        }
    )


class Lane(wiring.Component):
    """The part of `bit_llrs_fixed` that differs from bit to bit. All values are in LLR codes.

    `words` is this bit of each word of the list, and `hard` and `reliability` its input LLR.
    `extrinsic` and `gain` come with them, unless they are `steady`. It has one multiplier.
    Latency: `LATENCY`. Throughput: a bit a cycle.
    """

    LATENCY = 12

    votes: Any
    words: Signal
    hard: Signal
    reliability: Signal
    extrinsic: Signal
    gain: Signal
    llr: Signal

    def __init__(self, bits: BitFormats, size: int, steady: bool = True) -> None:
        self._bits, self._steady, llr_bits = bits, steady, bits.formats.llr_bits
        super().__init__(
            {
                "votes": In(votes_layout(bits, size - 1)),  # a cycle after the rest
                "words": In(size),
                "hard": In(1),
                "reliability": In(llr_bits - 1),
                "extrinsic": In(1),
                "gain": In(GAIN_BITS),
                "llr": Out(signed(llr_bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, time = self._bits, Timeline(m, steady=[self.extrinsic, self.gain] * self._steady)
        best, votes = self.words[0], time.place(self.votes, 1)
        differing = time(Cat(self.words[1:] ^ best.replicate(len(self.words) - 1), 0))[:-1]
        flipped, reliability = time(best ^ self.hard), time(self.reliability)
        largest = bits.deepest + bits.most_support + bits.formats.llr_max

        # Each value's votes over its share of the outside, which is less if the input opposes it.
        support, against = (
            time(_select(list(v), differing)) for v in (votes.support, votes.against)
        )
        if_flipped, if_kept = time(Mux(flipped, reliability, 0)), time(Mux(flipped, 0, reliability))
        raised = time(support + if_flipped)
        for_best = time(within(time.beside(votes.best, raised) + raised, bits.nothing, largest))
        for_other = time.beside(within(against + if_kept, bits.nothing, largest), for_best)
        extrinsic = time(softplus(time, bits, for_best) - softplus(time, bits, for_other))
        # A negative input LLR is added as its complement and a carry.
        early = time.cycle(extrinsic) - 1
        carry = time.beside(flipped, extrinsic)
        own = time(
            Mux(time.at(self.extrinsic, early), 0, time.at(reliability, early))
            ^ time.at(flipped, early).replicate(len(reliability))
        )
        total = Cat(1, extrinsic).as_signed() + Cat(carry, own, carry).as_signed()
        towards_best = time(within(total >> 1, -largest, largest + bits.formats.llr_max))
        product = time(towards_best * time.beside(self.gain, towards_best))
        m.d.comb += self.llr.eq(time.at(self._rounded(time, product, best), self.LATENCY))
        return m

    def _rounded(self, time: Timeline, product: Any, negated: Any) -> Any:
        """Round and saturate. Complementing the halves beforehand negates the rounded value."""
        width, llr_max = len(self.llr), self._bits.formats.llr_max
        halves = product[GAIN_FRACTION_BITS - 1 :]
        sign, size = halves[-1], halves[1:-1]
        beyond = Mux(
            sign,
            ~size[width - 1 :].all() | ~size[: width - 1].any(),
            size[width - 1 :].any() | size[: width - 1].all(),
        )
        saturated, negative = time(beyond), time(sign)
        # The halves that round to the limit, and to minus it.
        limit = Mux(negative, ~Const(2 * llr_max - 1, width + 1), 2 * llr_max - 1)
        kept = time(Cat(halves[:width], sign))
        flip = time.beside(negated, kept).replicate(width + 1)
        bounded = time(Mux(saturated, limit, kept) ^ flip)
        llr = time((bounded + 1)[1 : width + 1])
        return llr.as_signed()


def _select(values: list[Any], index: Any) -> Any:
    """Return `values[index]`, as a balanced tree."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return Mux(index[-1], _select(values[half:], index[:-1]), _select(values[:half], index[:-1]))
