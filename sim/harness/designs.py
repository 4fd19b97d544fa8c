"""What a bench runs on: some Verilog, and the driver that its cases are handed."""

import pytest
from amaranth import Const, Module
from amaranth.lib import wiring

from .cocotb_runner import checked_verilog
from .streams import Bench


def simulates(design=None, /, **named):
    """Mark a case, or as `pytestmark` a whole file, to run on one design or on several by name."""
    return pytest.mark.simulates(named or {None: design})


class Design:
    """A subclass supplies `sources` and `start`."""

    top = "top"
    defines = ()
    simulator = None  # whichever the user has chosen
    slow = False  # left out of `make test`
    cycles = 100_000  # a case that lasts longer has hung

    def but(self, **attributes):
        """Change some of the attributes above, and return the design."""
        for name, value in attributes.items():
            getattr(self, name)
            setattr(self, name, value)
        return self

    def sources(self):
        """Return the text of each Verilog file, by name."""
        raise NotImplementedError

    async def start(self, dut):
        """Start the clock, reset the design, and return its driver."""
        raise NotImplementedError


class Block(Design):
    """The Amaranth component `make(*args, **kwargs)`, with its `Assert`s."""

    driver = Bench

    def __init__(self, make, *args, **kwargs):
        self.make, self.args, self.kwargs = make, args, kwargs

    def component(self):
        return self.make(*self.args, **self.kwargs)

    def sources(self):
        return {f"{self.top}.v": checked_verilog(_Top(self.component()), self.top)}

    async def start(self, dut):
        return await self.driver(dut, self.component()).reset()


class _Top(wiring.Component):
    """A component less its constant ports, which Verilog cannot have, and a count of cycles."""

    def __init__(self, dut):
        self._dut = dut
        self._ports = {
            "__".join(map(str, path)): (member, value)
            for path, member, value in dut.signature.flatten(dut)
            if not isinstance(value, Const)
        }
        members = {name: member for name, (member, _) in self._ports.items()}
        super().__init__(members | {"cycle": wiring.Out(32)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.dut = self._dut
        m.d.sync += self.cycle.eq(self.cycle + 1)
        for name, (member, inner) in self._ports.items():
            outer = getattr(self, name)
            m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
        return m
