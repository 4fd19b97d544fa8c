"""Changes to a module of a Yosys JSON netlist that use what the ECP5 has, and Yosys does not."""

from collections import defaultdict
from typing import Any

Cell = dict[str, Any]
Net = int | str  # Yosys gives a constant as "0", "1" or "x"

# The tables of half a CCU2C: A + B with C low and D high, and (A & B) + (C & D).
_ADDER, _MASKED_ADDER = "1001011010101010", "0111100010001000"


def merge_masks(module: dict[str, Any]) -> None:
    """Move the AND before each input of an adder's bit into that bit's own LUT, which has room."""
    cells: dict[str, Cell] = module["cells"]
    readers, outside = _uses(module)
    masks = {
        output: (name, inputs)
        for name, cell in cells.items()
        if cell["type"] == "LUT4" and (inputs := _and_inputs(cell))
        if len(readers[output := cell["connections"]["Z"][0]]) == 1 and output not in outside
    }
    for cell in [cell for cell in cells.values() if cell["type"] == "CCU2C"]:
        pins, parameters = cell["connections"], cell["parameters"]
        for half in "01":
            a, b, *others = (pins[pin + half][0] for pin in "ABCD")
            adds = (parameters[f"INIT{half}"], *others) == (_ADDER, "0", "1")
            if adds and a in masks and b in masks:
                for pin, net in zip("ABCD", masks[a][1] + masks[b][1], strict=True):
                    pins[pin + half] = [net]
                parameters[f"INIT{half}"] = _MASKED_ADDER
                del cells[masks[a][0]], cells[masks[b][0]]


def _and_inputs(lut: Cell) -> list[Net]:
    """Return the two nets that a LUT is the AND of, or none. Yosys ties its low inputs to 0."""
    a, b, *nets = (lut["connections"][pin][0] for pin in "ABCD")
    is_and = (a, b) == ("0", "0") and lut["parameters"]["INIT"][3::4] == "1000"
    return nets if is_and else []


def fold_output_registers(module: dict[str, Any]) -> int:
    """Move the register behind each block RAM into it, and return how many flip-flops went.

    Without one, a RAM's output takes 5.8 ns, which leaves a crowded design too little of a cycle.
    A port qualifies if each output that is used feeds one plain flip-flop and nothing else, and
    those advance just when it reads.
    """
    cells: dict[str, Cell] = module["cells"]
    readers, outside = _uses(module)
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


def _uses(module: dict[str, Any]) -> tuple[dict[Net, list[tuple[str, str]]], set[Net]]:
    """Return the cells and ports that read each net, and the nets at the module's own ports."""
    readers: dict[Net, list[tuple[str, str]]] = defaultdict(list)
    for name, cell in module["cells"].items():
        for port, nets in cell["connections"].items():
            if cell["port_directions"][port] != "output":
                for net in nets:
                    readers[net].append((name, port))
    return readers, {net for port in module["ports"].values() for net in port["bits"]}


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
