"""The integer-ordered pattern generator."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for

from orbgrand._order import full_weight

from ._memories import stack_below
from ._sizes import WEIGHT_OVERRUN, Sizes


def stack_depth(sizes: Sizes) -> int:
    """Return the most ranks below its largest that a pattern of the generator can have."""
    low = sizes.lane_bits
    return max(
        count
        for n, weight in sizes.last_weights.items()
        for count in range(max(n - low, 2))
        if count < 2 or full_weight(low + count + 1) - full_weight(low) <= weight + WEIGHT_OVERRUN
    )


def step_layout(sizes: Sizes) -> data.StructLayout:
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


class Generator(wiring.Component):
    """List the patterns of the ranks above `low`, each once, in rising logistic weight.

    Within a weight it walks a tree, depth first, in which every node is a pattern: a child splits
    the largest rank in two, and a sibling moves one unit from the largest rank to the next. So no
    cycle goes to backtracking. `restart` rewinds to the empty pattern.

    Latency 1. Throughput: a step a cycle. Steps whose largest rank exceeds n are to be ignored;
    there are none up to weight n.
    """

    restart: Signal
    low: Signal
    n: Signal
    o: stream.Interface

    def __init__(self, sizes: Sizes) -> None:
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
        step = self.o.payload
        node_layout = data.StructLayout({"next": len(self.n), "top": self._sizes.weight})
        # `next` is the smallest rank that can be added: one above the second largest.
        node, child, sibling = (Signal(node_layout, reset_less=True) for _ in range(3))
        weight = Signal(self._sizes.weight, reset_less=True)
        depth, next_depth = Signal.like(step.depth), Signal.like(step.depth)
        empty, root = Signal(), Signal()

        # The root's sibling is the root of the next weight.
        m.d.comb += [
            child.next.eq(node.next + 1),
            child.top.eq(node.top - node.next),
            sibling.next.eq(Mux(root, node.next, child.next)),
            sibling.top.eq(node.top + Mux(root, 1, -1)),
            next_depth.eq(depth),
        ]
        uncle = stack_below(m, "stack", 1 << len(depth), depth, next_depth, sibling)
        in_range = node.next < self.n

        with m.If(self.restart):
            m.d.comb += next_depth.eq(0)
            m.d.sync += [
                node.next.eq(self.low + 1),
                node.top.eq(self.low),
                empty.eq(1),
                root.eq(1),
            ]
        with m.Elif(self.o.ready & empty):
            m.d.sync += empty.eq(0)
        with m.Elif(self.o.ready):
            with m.If(in_range & (node.top >= node.next << 1)):
                m.d.comb += next_depth.eq(depth + 1)
                m.d.sync += [node.eq(child), root.eq(0)]
            with m.Elif(root | (in_range & (node.top > node.next))):
                m.d.sync += node.eq(sibling)
            with m.Else():
                m.d.comb += next_depth.eq(depth - 1)
                m.d.sync += [node.eq(uncle), root.eq(depth == 1)]
            with m.If(root):
                m.d.sync += weight.eq(node.top + 1)
        m.d.sync += depth.eq(next_depth)

        m.d.comb += [
            step.weight.eq(Mux(empty, 0, Mux(root, node.top + 1, weight))),
            step.depth.eq(depth),
            step.second.eq(node.next - 2),
            step.top.eq(node.top),
        ]
        return m
