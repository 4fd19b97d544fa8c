"""Print a design's LUTs, flip-flops and block RAMs, block by block, from synthesis for the ECP5.

    python benchmarks/area.py gcdsmall --board ulx3s25
    python benchmarks/area.py gcd64 lanes=8 slots=32 --depth 2

The design is flattened and optimised as in a build. A register, RAM or carry chain counts for the
block that declared it, and a LUT for a block that it feeds.
"""

import argparse
import json
import re
from collections import Counter, defaultdict

from amaranth.back import rtlil

from orbgrand import PRESETS, CoreConfig
from orbgrand._decoders.flat_config import customised
from orbgrand_boards._catalogue import find_board
from orbgrand_boards._gateware.top import BoardTop
from orbgrand_boards._toolchain.families import NETLIST, STEM, Ecp5
from orbgrand_boards._toolchain.tools import work_folder
from orbgrand_hw import Decoder

# What a cell counts as, and how many times. nextpnr counts LUTs in the same way.
COSTS = {
    "LUT4": ("LUT4", 1),
    "CCU2C": ("LUT4", 2),
    "TRELLIS_DPR16X4": ("LUT4", 6),
    "TRELLIS_FF": ("flip-flops", 1),
    "DP16KD": ("block RAMs", 1),
    "MULT18X18D": ("multipliers", 1),
}
CHAIN_ENDS = 4  # the LUTs that lead into a carry chain and out of it
COLUMNS = list(dict.fromkeys(column for column, _ in COSTS.values()))


def netlist_of(design: object) -> dict:
    """Return the cells of a build's netlist, with each one's block in its `src` if it has one."""
    lines, block = [], ""
    for line in rtlil.convert(design, name=STEM, emit_src=False).splitlines():
        if line.startswith("module "):
            block = line.split("\\")[1]
        elif re.match(r" *(cell \$|process |memory )", line):
            lines.append(f'attribute \\src "<{block}>"')
        lines.append(line)
    with work_folder() as folder:
        (folder / f"{STEM}.il").write_text("\n".join(lines) + "\n")
        Ecp5().synthesise(folder, f"write_json {NETLIST}\n")
        Ecp5().refine(folder / NETLIST)
        return json.loads((folder / NETLIST).read_text())["modules"][STEM]["cells"]


def area_by_block(design: object) -> dict[str, Counter]:
    """Return the cells of each block, with those of the blocks inside it."""
    cells, drivers, blocks = netlist_of(design), {}, {}
    for name, cell in cells.items():
        for port, nets in cell["connections"].items():
            if cell["port_directions"][port] == "output":
                drivers |= dict.fromkeys(nets, name)
        if found := re.search("<(.*?)>", cell["attributes"].get("src", "")):
            blocks[name] = found[1]
        elif "RAM" in cell["type"] or "16" in cell["type"]:  # these keep their names
            blocks[name] = f"{STEM}.{re.sub(r'[.][^.]*([.][0-9]+)+$', '', name)}"
    known = list(blocks)
    for name in known:
        for nets in cells[name]["connections"].values():
            for driver in (drivers[net] for net in nets if net in drivers):
                if driver not in blocks:
                    blocks[driver] = blocks[name]
                    known.append(driver)

    areas: dict[str, Counter] = defaultdict(Counter)
    for name, cell in cells.items():
        if cell["type"] in COSTS:
            column, count = COSTS[cell["type"]]
            if cell["type"] == "CCU2C":
                before = cells.get(drivers.get(cell["connections"]["CIN"][0]), {})
                count += CHAIN_ENDS * (before.get("type") != "CCU2C")
            path = blocks.get(name, STEM).split(".")
            for depth in range(len(path)):
                areas[".".join(path[: depth + 1])][column] += count
    return areas


def design_for(config: CoreConfig, board: str | None) -> object:
    """Return the core alone, or with a board's serial link."""
    if board is None:
        return Decoder(config)
    return BoardTop(find_board(board).identity(config, 100_000_000, 33))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("preset", choices=PRESETS)
    parser.add_argument("changes", nargs="*", metavar="NAME=NUMBER", help="of its parameters")
    parser.add_argument("--board", help="add this board's serial link")
    parser.add_argument("--depth", type=int, default=4, help="of the blocks shown")
    args = parser.parse_intermixed_args()
    changes = {name: int(value) for name, value in (each.split("=") for each in args.changes)}
    areas = area_by_block(design_for(customised(PRESETS[args.preset], changes), args.board))
    print(f"{'block':40}" + "".join(f"{column:>12}" for column in COLUMNS))
    for block, area in sorted(areas.items()):
        *outer, name = block.split(".")
        if len(outer) <= args.depth and (area["LUT4"] >= 50 or area["block RAMs"]):
            print(f"{'  ' * len(outer) + name:40}" + "".join(f"{area[c]:12,}" for c in COLUMNS))


if __name__ == "__main__":
    main()
