"""What an integrator runs: the export's own testbench, in Debian's Icarus and Verilator."""

import re
import subprocess
from unittest.mock import patch

import pytest

from harness.exports import IPS, exported
from orbgrand import Options, make_code
from orbgrand._decoders.flat_config import customised
from orbgrand_boards._export import Extras, Ip, export_core, files
from orbgrand_boards._toolchain import find_tool

pytestmark = pytest.mark.slow
_SERIAL = IPS["serial"].config
# Each has something in its vectors that the others lack.
_NAMES = ("serial", "fixed", "masks", "ordered", "gcd_ordered", "codes", "dma", "dma_masks")
BUILDS = {name: IPS[name] for name in _NAMES} | {
    "one_tag_bit": Ip(customised(IPS["wide"].config, {"tag_bits": 1, "max_checks": 1})),
    "not_systematic": Ip(
        _SERIAL,
        Extras(message_stream=True, code=make_code("rm:8,4"), options=Options(max_queries=9)),
    ),
}


def written(build, folder):
    ip = BUILDS[build]
    with patch.object(
        files, "verilog", (lambda _: exported(build)) if build in IPS else files.verilog
    ):
        export_core(ip, folder, 100)
    return ip.name


def run(folder, *command):
    """Run a tool, and return its exit status and output."""
    done = subprocess.run(
        [find_tool(command[0], "install it with apt"), *command[1:]],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, done.stdout


def in_icarus(folder, *sources):
    assert run(folder, "iverilog", "-g2005", "-o", "sim", *sources) == (0, "")
    return lambda: run(folder, "vvp", "sim")


def passes(outcome):
    status, output = outcome
    assert status == 0, output
    return int(re.search(r"PASS: (\d+) beats", output)[1]) >= 12


@pytest.mark.parametrize("build", BUILDS)
def test_it_passes_in_icarus_and_the_core_is_clean_in_the_systems_verilator(build, tmp_path):
    name = written(build, tmp_path)
    assert passes(in_icarus(tmp_path, f"{name}.v", f"{name}_tb.v")())
    assert run(tmp_path, "verilator", "--lint-only", "-Wall", f"{name}.v") == (0, "")


def test_fusesoc_runs_it_in_icarus_and_verilator_and_any_changed_vector_fails(tmp_path):
    name = written("fixed", tmp_path / "ip")
    fusesoc = [find_tool("fusesoc"), "--cores-root=ip", "run"]
    assert run(tmp_path, *fusesoc, "--target=lint", name)[0] == 0
    assert passes(run(tmp_path, *fusesoc, "--target=sim", "--tool=verilator", name))
    assert passes(run(tmp_path, *fusesoc, "--target=sim", name))

    (program,) = tmp_path.glob(f"build/**/V{name}_tb")
    vectors = tmp_path / "ip" / f"{name}_tb.hex"
    lines = vectors.read_text().splitlines(keepends=True)

    def fails_with(changed):
        vectors.write_text("".join(changed))
        status, output = run(vectors.parent, str(program))
        return status != 0 and "FAIL" in output

    assert not fails_with(lines)
    for at, line in enumerate(lines):
        if re.search(r" (READ|RESULT|MESSAGE)$", line):
            digits = [digit.start() for digit in re.finditer(r"[0-9a-f]", line.split()[0])]
            # The last digit of the data, and for a beat any other in turn.
            for place in {digits[-1], digits[-1 if "READ" in line else 7 * at % len(digits)]}:
                changed = f"{line[:place]}{int(line[place], 16) ^ 1:x}{line[place + 1 :]}"
                assert fails_with([*lines[:at], changed, *lines[at + 1 :]]), changed
    assert fails_with(lines[:-1])
    assert fails_with([])

    first = next(at for at, line in enumerate(lines) if line.endswith(" RESULT\n"))
    vectors.write_text("".join(lines).replace(lines[first], lines[first].replace("_0", "_1", 2)))
    status, output = run(tmp_path, *fusesoc, "--target=sim", name)
    assert status != 0
    assert "FAIL" in output


def test_two_different_cores_live_in_one_design_in_icarus(tmp_path):
    names = [written(build, tmp_path) for build in ("serial", "fixed")]
    # Each testbench would end the run for both.
    for name in names:
        bench = tmp_path / f"{name}_tb.v"
        bench.write_text(bench.read_text().replace("$finish;", "forever #1000 quiet = 0;"))
    (tmp_path / "both.v").write_text(
        f"module both; {names[0]}_tb a(); {names[1]}_tb b();\n"
        "initial begin wait (a.at == a.ROWS - 1 && b.at == b.ROWS - 1); #3000 $finish; end\n"
        "endmodule\n"
    )
    sources = [f"{name}{ending}.v" for name in names for ending in ("", "_tb")]
    status, output = in_icarus(tmp_path, "both.v", *sources)()
    assert (status, output.count("PASS")) == (0, 2), output
    cores = [f"{name}.v" for name in names]
    assert run(tmp_path, "verilator", "--lint-only", "-Wall", "-Wno-MULTITOP", *cores) == (0, "")
