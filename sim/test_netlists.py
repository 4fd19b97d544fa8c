"""The core as synthesised for the boards, cell by cell, under the same bench as its RTL."""

import json
import re

import pytest
from amaranth.back import rtlil

from ecp5_block_ram import with_block_ram
from orbgrand_boards._families import STEM, Ecp5, Ice40
from orbgrand_boards._tools import run_yosys, yosys_share
from orbgrand_hw import Decoder
from orbgrand_sim._cocotb import run_verilog
from test_core import CONFIGS

NETLISTS = {
    "ice40": (Ice40(), "small", "ice40/cells_sim.v", "SB_RAM40_4K"),
    "ecp5": (Ecp5(), "fast", "lattice/cells_sim_ecp5.v", "DP16KD"),
}


def with_includes(path):
    def include(match):
        return with_includes(path.with_name(match[1]))

    return re.sub(r'`include "(.*)"', include, path.read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", NETLISTS)
def test_netlist_equals_the_model(name, tmp_path):
    family, core, models, ram = NETLISTS[name]
    (tmp_path / f"{STEM}.il").write_text(rtlil.convert(Decoder(CONFIGS[core]), name=STEM))
    finish = "tee -q -o cells.json stat -json\nrename -hide\nsplitnets\nopt_clean -purge\n"
    run_yosys(f"{family.script()}{finish}write_verilog -noattr netlist.v\n", tmp_path)
    cells = json.loads((tmp_path / "cells.json").read_text())["design"]["num_cells_by_type"]
    assert ram in cells
    library = with_includes(yosys_share() / models)
    run_verilog(
        {
            "cells.v": with_block_ram(library) if ram == "DP16KD" else library,
            "netlist.v": (tmp_path / "netlist.v").read_text(),
        },
        STEM,
        "test_core",
        tests="saturated|short_lists|code_changes",
        env={"CORE": core},
        defines=["NO_ICE40_DEFAULT_ASSIGNMENTS"],
    )
