"""Moving the register behind an ECP5 block RAM into the RAM, which Yosys does not do.

A RAM's output takes 5.8 ns without its own register, which leaves a crowded design too little of a
cycle to reach the next one.
"""

from collections import defaultdict
from typing import Any

Cell = dict[str, Any]
Net = int | str  # Yosys gives a constant as "0", "1" or "x"


def fold_output_registers(module: dict[str, Any]) -> int:
    """Change a module of a Yosys JSON netlist in place, and return how many flip-flops went.

    A RAM port qualifies if each output that is used feeds one plain flip-flop and nothing else,
    and those advance just when it reads.
    """
    cells: dict[str, Cell] = module["cells"]
    readers: dict[Net, list[tuple[str, str]]] = defaultdict(list)
    for name, cell in cells.items():
        for port, nets in cell["connections"].items():
            if cell["port_directions"][port] != "output":
                for net in nets:
                    readers[net].append((name, port))
    outside = {net for port in module["ports"].values() for net in port["bits"]}

    folded = 0
    for ram in [cell for cell in cells.values() if cell["type"] == "DP16KD"]:
        pins = ram["connections"]
        # At its widest, a RAM reads on port B through the outputs of both.
        is_wide = int(ram["parameters"]["DATA_WIDTH_B"], 2) > 18
        for reading, sides in [("B", "AB")] if is_wide else [("A", "A"), ("B", "B")]:
            outputs = [pin for pin in pins if pin[:2] == "DO" and pin[2] in sides and pins[pin]]
            used = {pin: readers[pins[pin][0]] for pin in outputs if readers[pins[pin][0]]}
            clock, enable = pins[f"CLK{reading}"], pins[f"CE{reading}"]
            if (
                used
                and pins[f"RST{reading}"] == ["0"]
                and not any(pins[pin][0] in outside for pin in outputs)
                and all(_is_plain(cells, each, clock, enable) for each in used.values())
            ):
                for pin, [(name, _)] in used.items():
                    pins[pin] = cells.pop(name)["connections"]["Q"]
                for side in sides:
                    ram["parameters"][f"REGMODE_{side}"] = "OUTREG"
                    pins[f"OCE{side}"], ram["port_directions"][f"OCE{side}"] = enable, "input"
                folded += len(used)
    return folded


def _is_plain(
    cells: dict[str, Cell], readers: list[tuple[str, str]], clock: list[Net], enable: list[Net]
) -> bool:
    """Whether a net's only reader is a flip-flop with this enable, no reset and a start at 0."""
    (name, port), *others = readers
    cell = cells[name]
    if others or (cell["type"], port) != ("TRELLIS_FF", "DI"):
        return False
    pins, parameters = cell["connections"], cell["parameters"]
    gate, *settings = (parameters[name].strip() for name in ("CEMUX", "CLKMUX", "LSRMUX", "REGSET"))
    advances = {"1": ["1"], "CE": pins.get("CE")}.get(gate)
    wired = (pins["CLK"], advances, pins["LSR"]) == (clock, enable, ["0"])
    return wired and settings == ["CLK", "LSR", "RESET"]
