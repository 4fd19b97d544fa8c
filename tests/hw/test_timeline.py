# amaranth: UnusedElaboratable=no
"""Delays are derived, paths that do not meet are refused, and registers are named."""

import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from orbgrand_hw._lib.pipeline import Pipeline
from orbgrand_hw._lib.style import Style
from orbgrand_hw._lib.timeline import Timeline, TimingError


@pytest.mark.parametrize("registers", [0, 1, 3])
def test_paths_meet_however_long_one_is(registers):
    m, x, gain, z = Module(), Signal(8), Signal(2, init=3), Signal(20)
    time = Timeline(m, steady=[gain])
    square = time(x * x, registers)
    total = time(square + gain * time.beside(x, square))
    m.d.comb += z.eq(time.at(total, 5))
    assert time.cycle(total) == registers + 1
    seen = []

    async def bench(context):
        for value in range(20):
            context.set(x, value)
            seen.append(context.get(z))
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen[5:] == [value * value + 3 * value for value in range(15)]


def test_paths_that_do_not_meet_are_refused():
    time, x, y = Timeline(Module()), Signal(8, name="x"), Signal(8, name="y")
    square = time(x * x, 2)
    for use in (time, time.flag, time.wire, time.cycle, lambda value: time(value, 0)):
        with pytest.raises(TimingError, match="mixes y of cycle 0 and square of cycle 2"):
            use(square + y)
    for style in (Style(), Style(compact=True)):
        with pytest.raises(TimingError, match="wanted in cycle 1, but comes in cycle 2"):
            time.carry(style, square, 1)
    with pytest.raises(ValueError, match="cannot be -1 cycles"):
        Pipeline(Module())(x, -1)


def test_registers_are_named_after_their_source_line():
    m, weight, out = Module(), Signal(4), Signal(4)
    stage = Pipeline(m)
    doubled, is_odd = stage(2 * weight), stage.flag(weight[0], 2)
    assert (doubled.name, is_odd.name) == ("doubled", "is_odd")
    assert stage(weight, 2).name == "weight_d2"
    assert stage(weight, name="kept").name == "kept"
    assert out.eq(stage(weight + 1)).rhs.name == "out"
    weight = stage(weight, 3)
    assert weight.name == "weight_d3"
