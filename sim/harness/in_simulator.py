"""The module that cocotb runs: one cocotb test for each case that the plugin left in the folder."""

import pickle
from pathlib import Path

import cocotb
from cocotb.triggers import SimTimeoutError, with_timeout

from .designs import Design
from .plugin import CASE_BEGINS
from .streams import PERIOD_NS


def _as_test(name, function, arguments, cycles):
    async def case(dut):
        drivers = {key: await d.start(dut) for key, d in arguments.items() if isinstance(d, Design)}
        await function(**arguments | drivers)

    @cocotb.test(name=name)
    async def test(dut):
        print(CASE_BEGINS, flush=True)
        try:
            await with_timeout(case(dut), cycles * PERIOD_NS, "ns")
        except SimTimeoutError:
            raise AssertionError(f"the case still waits after {cycles:,} cycles") from None

    return test


for number, case in enumerate(pickle.loads(Path("cases.pickle").read_bytes())):
    globals()[f"case{number}"] = _as_test(f"case{number}", *case)
