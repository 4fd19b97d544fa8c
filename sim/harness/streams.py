"""What every cocotb bench of the core needs: a clock, a reset, and its streams' other ends."""

import random

import cocotb
from amaranth import Const, Shape, ShapeCastable
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge, Timer

PERIOD_NS = 10


class Port:
    """A signal of the design, read and written as its Amaranth shape or as plain bits."""

    def __init__(self, handle, shape):
        self.handle, self.shape = handle, shape

    def set(self, value):
        if isinstance(self.shape, ShapeCastable) and not isinstance(value, int):
            value = Const.cast(self.shape.const(value)).value
        self.handle.value = value & (1 << len(self.handle)) - 1

    def get(self):
        bits = int(self.handle.value)
        if isinstance(self.shape, ShapeCastable):
            return self.shape.from_bits(bits)
        return Const(bits, Shape.cast(self.shape)).value


class Stream:
    """The other end of one of the design's streams. Chances are per cycle."""

    def __init__(self, bench, name, signature):
        self.clock, self.random = bench.dut.clk, bench.random
        self.valid, self.ready = (bench.dut._get(f"{name}__{end}") for end in ("valid", "ready"))
        self.payload = Port(bench.dut[f"{name}__payload"], signature.members["payload"].shape)
        self.always_ready, self.always_valid = signature.always_ready, signature.always_valid

    async def send(self, items, idle=0.0):
        for item in items:
            while self.random.random() < idle:
                self.valid.value = 0
                self.payload.set(self.random.getrandbits(len(self.payload.handle)))
                await RisingEdge(self.clock)
            self.valid.value = 1
            self.payload.set(item)
            await RisingEdge(self.clock)
            while not self.always_ready and not self.ready.value:
                await self._rise(self.ready)
        self.valid.value = 0

    def collect(self, stall=0.0):
        """Return a list that grows as items come. A stalled item must stay on offer, unchanged."""
        items = []
        self.task = cocotb.start_soon(self._receive(items, stall))
        return items

    async def _receive(self, items, stall):
        waiting = None
        while True:
            taking = self.always_ready or self.random.random() >= stall
            if not self.always_ready:
                self.ready.value = taking
            await RisingEdge(self.clock)
            while not self.always_valid and not self.valid.value:
                assert waiting is None, "an item was withdrawn"
                await self._rise(self.valid)
            item = self.payload.get()
            assert waiting is None or item == waiting, "an item changed while it waited"
            waiting = None if taking else item
            if taking:
                items.append(item)

    async def _rise(self, signal):
        """Sleep through the cycles in which `signal` is low, then to the next clock edge."""
        await RisingEdge(signal)
        await RisingEdge(self.clock)


class Bench:
    """The ports of `component`, by attribute."""

    def __init__(self, dut, component):
        component._MustUse__silence = True  # only its signature is used
        self.dut, self.component, self.random = dut, component, random.Random(1)
        for name, member in component.signature.members.items():
            if member.is_port:
                port = Port(dut[name], member.shape)
            elif member.dimensions:
                names = (f"{name}__{i}" for i in range(*member.dimensions))
                port = [Stream(self, each, member.signature) for each in names]
            else:
                port = Stream(self, name, member.signature)
            setattr(self, name, port)
        self._inputs = [
            dut._get("__".join(map(str, path)))
            for path, member, value in component.signature.flatten(component)
            if member.flow.name == "In" and not isinstance(value, Const)
        ]
        Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    async def reset(self):
        """Set every input to 0, and reset for the one cycle that has to be enough."""
        for handle in self._inputs:
            if handle is not None:
                handle.value = 0
        self.dut.rst.value = 1
        await self.cycles(1)
        self.dut.rst.value = 0
        return self

    async def cycles(self, count):
        if count > 1:
            await Timer(PERIOD_NS * (count - 1) + 1, "ns")  # far quicker than counting edges
        await RisingEdge(self.dut.clk)

    async def until(self, condition, quiet=40):
        """Wait for `condition`, and then long enough for anything extra to come out."""
        while not condition():
            await self.cycles(16)
        await self.cycles(quiet)

    async def exchange(self, items, wanted, idle=0.3, stall=0.5):
        """Send `items` to `i`, and collect `o` until `wanted`, a count or a test of the list."""
        outputs = self.o.collect(stall)
        await self.i.send(items, idle)
        await self.until(lambda: wanted(outputs) if callable(wanted) else len(outputs) >= wanted)
        self.o.task.cancel()
        return outputs
