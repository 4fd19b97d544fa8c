"""The integer-ordered pattern generator."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from orbgrand._decoders.orbgrand.reference.pattern_order import full_weight

from ..._lib.memories import stack_below
from ..._lib.pipeline import Pipeline
from ..sizes import WEIGHT_OVERRUN, OrbgrandSizes


def stack_depth(sizes: OrbgrandSizes) -> int:
    """Return the most ranks below its largest that a pattern of the generator can have."""
    low = sizes.lane_bits_for(0)
    return max(
        count
        for n, weight in sizes.last_weights.items()
        for count in range(max(n - low, 2))
        if count < 2 or full_weight(low + count + 1) - full_weight(low) <= weight + WEIGHT_OVERRUN
    )


def step_layout(sizes: OrbgrandSizes) -> data.StructLayout:
    """A pattern, as a change to the one before: keep its lowest `depth` - 1 ranks and add two.

    With `depth` 0 it is the rank `top` alone, and with `weight` 0 it is empty.
    """
    return data.StructLayout(
        {
            "weight": sizes.weight,
            "depth": bits_for(stack_depth(sizes) + 1),
            "second": sizes.index,  # the second largest rank, less one
            "top": sizes.weight,  # the largest rank, less one; from n up the step is no pattern
        }
    )


class PatternGenerator(wiring.Component):
    """List the patterns of the ranks above `low`, each once, in rising logistic weight.

    Within a weight it walks a tree, depth first, in which every node is a pattern: a child splits
    the largest rank in two, and a sibling moves one unit from the largest rank to the next. So no
    cycle goes to backtracking. `restart` rewinds to the empty pattern, for the `low` and `n` of
    the cycle before.

    Latency 1. Throughput: a step a cycle. Steps whose largest rank exceeds n are to be ignored;
    there are none up to weight n.
    """

    restart: Signal
    low: Signal
    n: Signal
    o: stream.Interface

    def __init__(self, sizes: OrbgrandSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "restart": In(1),
                "low": In(range(sizes.lane_bits + 2)),
                "n": In(range(sizes.config.max_n + 1)),
                "o": Out(stream.Signature(step_layout(sizes), always_valid=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step, margin = self.o.payload, signed(self._sizes.weight.width + 2)
        # With `next` the smallest rank that can be added, one above the second largest, each test
        # is the sign of a margin. Those move with the node, so no comparator is in the loop.
        layout = data.StructLayout(
            {
                "after": len(self.n),  # next + 1
                "top": self._sizes.weight,
                "in_range": signed(len(self.n) + 1),  # n - next - 1
                "split": margin,  # top - 2 next
                "shift": margin,  # top - next - 1
            }
        )
        node = Signal(layout)
        first = Signal(layout)
        child = Signal(layout)
        sibling = Signal(layout)
        keeps_margins = self._sizes.spare  # a slow clock has the time to work them out
        kept = Signal(layout.size if keeps_margins else layout["in_range"].offset, reset_less=True)
        weight = Signal(self._sizes.weight, reset_less=True)
        depth = Signal.like(step.depth)
        next_depth = Signal.like(step.depth)
        empty = Signal()
        root = Signal()

        m.d.comb += [node.eq(kept), first.after.eq(self.low + 2), first.top.eq(self.low)]
        for each in (first,) if keeps_margins else (first, node):
            m.d.comb += [
                each.in_range.eq(self.n - each.after),
                each.split.eq(each.top - ((each.after - 1) << 1)),
                each.shift.eq(each.top - each.after),
            ]
        # The root's sibling is the root of the next weight.
        m.d.comb += [
            child.after.eq(node.after + 1),
            child.top.eq(node.shift + 1),
            child.in_range.eq(node.in_range - 1),
            child.split.eq(node.split + ~Cat(node.after, 0).as_signed()),
            child.shift.eq(node.split - 2),
            sibling.after.eq(node.after + ~root),
            sibling.top.eq(node.top + Mux(root, 1, -1)),
            sibling.in_range.eq(node.in_range - ~root),
            sibling.split.eq(node.split + Mux(root, 1, -3)),
            sibling.shift.eq(node.shift + Mux(root, 1, -2)),
            next_depth.eq(depth),
        ]
        pushed = sibling.as_value()[: len(kept)]
        uncle = stack_below(m, "stack", 1 << len(depth), depth, next_depth, pushed)
        start = Pipeline(m)(first, self._sizes.spare)

        with m.If(self.restart):
            m.d.comb += next_depth.eq(0)
            m.d.sync += [kept.eq(start), empty.eq(1), root.eq(1)]
        with m.Elif(self.o.ready & empty):
            m.d.sync += empty.eq(0)
        with m.Elif(self.o.ready):
            with m.If(~node.in_range[-1] & ~node.split[-1]):
                m.d.comb += next_depth.eq(depth + 1)
                m.d.sync += [kept.eq(child), root.eq(0)]
            with m.Elif(root | (~node.in_range[-1] & ~node.shift[-1])):
                m.d.sync += kept.eq(sibling)
            with m.Else():
                m.d.comb += next_depth.eq(depth - 1)
                m.d.sync += [kept.eq(uncle), root.eq(depth == 1)]
            with m.If(root):
                m.d.sync += weight.eq(node.top + 1)
        m.d.sync += depth.eq(next_depth)

        m.d.comb += [
            step.weight.eq(Mux(empty, 0, Mux(root, node.top + 1, weight))),
            step.depth.eq(depth),
            step.second.eq(node.after - 3),
            step.top.eq(node.top),
        ]
        return m
