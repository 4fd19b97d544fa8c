"""The core as synthesised for the boards, cell by cell, under the same bench as its RTL."""

import json
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth.back import rtlil

import test_core
from core_driver import WholeCore
from ecp5_cells import with_hard_blocks
from harness import simulates
from orbgrand import PRESETS
from orbgrand_boards._toolchain.families import NETLIST, STEM, Ecp5, Ice40
from orbgrand_boards._toolchain.tools import run_yosys, yosys_share


def with_includes(path):
    def include(match):
        return with_includes(path.with_name(match[1]))

    return re.sub(r'`include "(.*)"', include, path.read_text())


class Netlist(WholeCore):
    top, defines, slow = STEM, ("NO_ICE40_DEFAULT_ASSIGNMENTS",), True

    def __init__(self, config, family, models, ram):
        super().__init__(config)
        self.family, self.models, self.ram = family, models, ram

    def sources(self):
        finish = "rename -hide\nsplitnets\nopt_clean -purge\nwrite_verilog -noattr netlist.v\n"
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / f"{STEM}.il").write_text(rtlil.convert(self.component(), name=STEM))
            self.family.synthesise(folder, f"write_json {NETLIST}\n")
            folded = self.family.refine(folder / NETLIST)
            assert folded or self.ram != "DP16KD"
            cells = json.loads((folder / NETLIST).read_text())["modules"][STEM]["cells"]
            assert any(cell["type"] == self.ram for cell in cells.values())
            run_yosys(f"read_json {NETLIST}\nhierarchy -top {STEM}\n{finish}", folder)
            library = with_includes(yosys_share() / self.models)
            return {
                "cells.v": with_hard_blocks(library) if self.ram == "DP16KD" else library,
                "netlist.v": (folder / "netlist.v").read_text(),
            }


ECP5 = (Ecp5(), "lattice/cells_sim_ecp5.v", "DP16KD")
GCDSMALL = Netlist(PRESETS["gcdsmall"], *ECP5)
pytestmark = simulates(
    ice40=Netlist(PRESETS["small"], Ice40(), "ice40/cells_sim.v", "SB_RAM40_4K"),
    ecp5=Netlist(PRESETS["fast"], *ECP5),
    ecp5_gcd=Netlist(replace(test_core.TWO_UNITS, engines=1, lanes=4), *ECP5),
    gcdsmall=GCDSMALL,
)
test_zero_saturated_and_tied_llrs = test_core.test_zero_saturated_and_tied_llrs
test_full_and_short_lists = test_core.test_full_and_short_lists
test_code_changes = test_core.test_code_changes_while_frames_are_in_flight


@simulates(gcdsmall=GCDSMALL)
@pytest.mark.parametrize(
    "case",
    [
        "idle_input_crossed_with_stalled_output",
        "searches_that_exhaust_the_order",
        "hard_bits_in_the_flips_order",
        "interleaved_frames_each_go_by_their_own_code",
        "noise_priors_from_none_to_nearly_certain",
        "frames_of_the_wrong_length",
    ],
)
async def test_more_of_the_gcd_core(core, case):
    await getattr(test_core, f"test_{case}")(core)
