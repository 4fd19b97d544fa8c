"""Proof for all time: ABC's PDR finds an invariant that is inductive and implies every Assert."""

from dataclasses import dataclass

from exhaustive import to_rtlil
from orbgrand_boards._toolchain.tools import run_yosys

# RAMs start with any contents. The Yosys that pip installs runs ABC only on a netlist of its own,
# so it is given one gate, which the script puts back at its end.
_YOSYS = """
read_rtlil design.il
delete t:$meminit*
prep -flatten -top top
check -assert
async2sync
chformal -lower
memory_map
opt -fast -keepdc
techmap
opt -fast -keepdc
dffunmap
setundef -undriven -anyseq
aigmap
opt_clean
design -save whole
delete -output
write_aiger -zinit -no-startoffset asserts.aig
{goals}
design -reset
read_verilog gate.v
techmap
abc -script prove.abc
"""
_GOAL = """
design -load whole
chformal -assert -remove
delete -output o:* o:goal_{0} %d
write_aiger -zinit -no-startoffset {0}.aig
"""
_PROVE = "read_aiger asserts.aig; fold; strash; scorr; pdr; write_status asserts.status"
_REACH = "read_aiger {0}.aig; fold; strash; bmc3 -F 60; write_status {0}.status"


@dataclass(frozen=True)
class Proof:
    asserts: str  # "hold", or else ABC's verdict, which ends with the cycle in which one fails
    unreached: list  # each field of `goals` that no input ever sets


def prove(harness, folder):
    """Prove the Asserts of a harness for any `free`, given its Assumes, and reach its `goals`."""
    (folder / "design.il").write_text(
        to_rtlil(harness, harness.free, *vars(harness.goals).values())
    )
    (folder / "gate.v").write_text("module gate(input a, b, output y); assign y = a & b; endmodule")
    goals = harness.GOALS
    steps = [_PROVE, *map(_REACH.format, goals)]
    script = ["write_blif gate.blif", *steps, "read_blif gate.blif"]
    (folder / "prove.abc").write_text("\n".join(script) + "\n")
    run_yosys(_YOSYS.format(goals="".join(map(_GOAL.format, goals))), folder)

    def verdict(name):
        return (folder / f"{name}.status").read_text().splitlines()[0]

    return Proof(
        asserts="hold" if verdict("asserts").startswith("snl_UNSAT") else verdict("asserts"),
        unreached=[name for name in goals if not verdict(name).startswith("snl_SAT")],
    )
