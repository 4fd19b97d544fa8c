"""The exported core in Icarus, which has X, and so shows what was never given a value."""

import re

from cocotb.handle import HierarchyObject, LogicArrayObject, LogicObject

import test_axi
from axi_host import Export, even_setup
from harness import simulates

# cocotbext-axi drives these X until it first uses them.
IDLE_INPUTS = [
    *(f"s_axis_t{name}" for name in ("data", "keep", "user", "last")),
    *(f"s_axil_{name}" for name in ("awaddr", "wdata", "wstrb", "araddr")),
]


class InIcarus(Export):
    """Registers have their power-up values, and the inputs are X while they are idle."""

    simulator, defines, slow = "icarus", (), True


class WithKnownInputs(InIcarus):
    async def start(self, dut):
        for name in IDLE_INPUTS:
            dut[name].value = 0
        return await super().start(dut)


pytestmark = simulates(**{f"icarus-{build}": InIcarus(build) for build in ("wide", "serial")})


async def test_no_x_reaches_the_ports(host):
    await test_axi.test_identity_and_reset_values(host)
    await test_axi.test_corrects_errors_at_both_ends_of_the_longest_code(host)


def nets(scope):
    for child in scope:
        if isinstance(child, HierarchyObject):
            if child._type == "GPI_MODULE" and not re.fullmatch(r"_\d+_", child._name):
                yield from nets(child)  # but not into functions, whose locals are X until called
        elif isinstance(child, LogicObject | LogicArrayObject):
            yield child


@simulates(**{f"icarus-{build}": WithKnownInputs(build) for build in ("wide", "serial", "small")})
async def test_no_net_is_x(host):
    every_net = list(nets(host.dut))
    assert len(every_net) > 1000

    def check():
        assert [net._path for net in every_net if not net.value.is_resolvable] == []

    check()
    await host.wait(100)
    check()
    await host.configure(setup := even_setup(host))
    check()
    host.send(*host.noisy(setup.code, 3), host.junk(1))
    await host.check()
    check()
