"""The exported Verilog, linted and inspected."""

import json
import os
import re
import subprocess

import pytest
from amaranth import Module, Signal
from amaranth.lib.memory import Memory

from harness.cocotb_runner import verilator_environment
from harness.exports import IPS, exported
from orbgrand import PRESETS
from orbgrand_boards._export import Ip, export_core
from orbgrand_boards._export.rtl import LINT_WAIVERS, finished
from orbgrand_boards._export.xilinx import xilinx_resources
from orbgrand_boards._toolchain.tools import run_yosys
from orbgrand_boards._toolchain.verilog import to_verilog
from orbgrand_cli import main

pytestmark = pytest.mark.lengthy

QUICK = ["wide", "serial"]
EVERY = [
    pytest.param(name, marks=[] if name in ("wide", "gcd") else pytest.mark.slow) for name in IPS
]
CARELESS = """module mine(input [3:0] a, input b, output [1:0] y);
  assign y = a;
endmodule
"""


@pytest.mark.parametrize("build", EVERY)
def test_lint_passes_with_the_named_waivers(build, tmp_path):
    assert lint({"core.v": exported(build)}, tmp_path) == set()


def test_lint_fails_without_the_waivers(tmp_path):
    bare = re.sub(r"/\* verilator lint_off \w+ \*/", "", exported("serial"))
    warnings = {name for name, _ in lint({"core.v": bare}, tmp_path)}
    assert warnings
    assert all(name.startswith(tuple(LINT_WAIVERS)) for name in warnings)


@pytest.mark.parametrize("timescale", ["", "`timescale 1ns / 1ps\n"])
def test_a_users_file_gets_the_same_warnings_as_without_the_core(timescale, tmp_path):
    core, mine = exported("serial"), timescale + CARELESS
    alone = lint({"mine.v": mine}, tmp_path)
    assert {name for name, _ in alone} == {"WIDTHTRUNC", "UNUSEDSIGNAL"}
    assert lint({"core.v": core, "mine.v": mine}, tmp_path, "-Wno-MULTITOP") == alone
    included = lint({"mine.v": f'`include "core.v"\n{mine}'}, tmp_path, "-Wno-MULTITOP")
    assert included == alone
    assert not re.search(r"(?m)^\s*`(?!ifndef SYNTHESIS|endif)", core)


@pytest.mark.parametrize(("width", "depth", "filled"), [(21, 300, 250), (1, 16, 0), (33, 5000, 0)])
def test_a_table_is_short_and_keeps_its_words(width, depth, filled, tmp_path):
    words = [at**3 * 0x9E3779B9 % (1 << width) for at in range(filled)]
    m, address, word = Module(), Signal(range(depth)), Signal(width)
    m.submodules.table = table = Memory(shape=width, depth=depth, init=words)
    port = table.read_port()
    m.d.comb += [port.addr.eq(address), word.eq(port.data)]
    long = to_verilog(m, "orbgrand", [address, word])
    (tmp_path / "short.v").write_text(short := finished(long, IPS["serial"]))
    assert len(short) < 2500 + filled * width / 3

    run_yosys("read_verilog short.v\nproc\nmemory_collect\nwrite_json short.json\n", tmp_path)
    cells = json.loads((tmp_path / "short.json").read_text())["modules"]["orbgrand"]["cells"]
    (bits,) = (cell["parameters"]["INIT"] for cell in cells.values() if "mem" in cell["type"])
    assert int(bits, 2) == sum(word << width * at for at, word in enumerate(words))


def test_every_module_has_the_name_and_none_repeats_another():
    modules = dict(re.findall(r"(?ms)^module (\w+)(\(.*?)^endmodule", exported("fixed")))
    assert all(name == "rx_crc5" or name.startswith("rx_crc5__") for name in modules)
    assert len(set(modules.values())) == len(modules) == exported("fixed").count("\nendmodule")


@pytest.mark.parametrize("build", QUICK)
def test_every_output_is_a_register(build, tmp_path):
    (tmp_path / "core.v").write_text(exported(build))
    run_yosys(
        "read_verilog core.v\nblackbox orbgrand__core\nhierarchy -top orbgrand\n"
        "proc\nflatten\nsplitnets -ports\nopt_clean -purge\ncd orbgrand\n"
        "select -set drivers o:* %a %ci1 t:* %i\n"
        "select -assert-min 10 @drivers\nselect -assert-none @drivers t:$dff %d\n"
        "select -assert-none o:* %a i:* %i\n",
        tmp_path,
    )


@pytest.mark.slow
def test_synth_xilinx_gives_figures(tmp_path):
    export_core(Ip(PRESETS["small"], name="tiny"), tmp_path, 50)
    resources = xilinx_resources(tmp_path, "tiny")
    # The counters alone are 288 flip-flops.
    assert min(resources["LUT as logic"], resources["FF"]) > 288


@pytest.mark.slow
def test_route_reports_a_missed_clock_and_keeps_all_logic(tmp_path, capsys):
    flags = "export --preset small --code hamming:7,4 --max-list-size 1 --route --clock 400 --out"
    assert main([*flags.split(), str(tmp_path)]) != 0
    assert "short of its 400 MHz clock" in capsys.readouterr().err
    report = json.loads((tmp_path / "report.json").read_text())
    assert 20 < report["fmax_mhz"] < report["clock_mhz"] == 400
    assert report["parameters"]["code"] == "hamming:7,4"
    assert report["ff"] > report["harness"]["ff"] + 288


def lint(sources, folder, *flags):
    """Return Verilator's warnings, each as its name and its file."""
    for name, text in sources.items():
        (folder / name).write_text(text)
    command = ["verilator", "--lint-only", "-Wall", "-Wno-fatal", *flags, *sources]
    environment = os.environ | verilator_environment()
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return set(re.findall(r"%Warning-(\w+): (\S+?):", run.stderr))
