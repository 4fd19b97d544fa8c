"""Registers folded into block RAMs and masks into adders, after the boards' own script."""

import json
from itertools import product

import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil

from orbgrand_boards._toolchain.families import NETLIST, STEM, Ecp5
from orbgrand_boards._toolchain.tools import run_yosys
from orbgrand_hw._lib.memories import ram

# Each is a RAM of this width, with a register behind it.
FOLDED = {"narrow": 8, "wide": 36, "stalling": 8}
LEFT = dict.fromkeys(["enable", "reset", "second_reader", "seen_outside", "read_enable"], 8)
READS_STALL, REGISTER_STALLS = ("read_enable", "stalling"), ("enable", "stalling")


def design():
    m, write, enable = Module(), Signal(), Signal(name="advance")
    address, other, word = Signal(9), Signal(9), Signal(36)
    ports = [write, enable, address, other, word]
    for name, width in (FOLDED | LEFT).items():
        m.submodules[f"{name}_ram"] = memory = ram(width, 512, block=True)
        writer, reader = memory.write_port(), memory.read_port()
        m.d.comb += [writer.addr.eq(address), writer.data.eq(word), writer.en.eq(write)]
        m.d.comb += [reader.addr.eq(other), reader.en.eq(enable if name in READS_STALL else 1)]
        ports.append(register := Signal(width, name=name, reset_less=name != "reset"))
        with m.If(enable if name in REGISTER_STALLS else 1):
            m.d.sync += register.eq(reader.data)
        if name in ("second_reader", "seen_outside"):
            ports.append(tap := Signal(name=f"{name}_tap"))
            m.d.comb += tap.eq(
                reader.data[3] if name == "seen_outside" else reader.data[3] ^ enable
            )
    for name in ("masked", "shared"):
        own, flags = Signal(12, name=f"{name}_values"), Signal(2, name=f"{name}_flags")
        terms = [own.word_select(at, 6) & flag.replicate(6) for at, flag in enumerate(flags)]
        ports += [own, flags, total := Signal(7, name=name), tap := Signal(6, name=f"{name}_term")]
        m.d.comb += [total.eq(terms[0] + terms[1]), tap.eq(terms[0] if name == "shared" else 0)]
    return rtlil.convert(m, name=STEM, ports=ports)


@pytest.fixture(scope="module")
def netlists(tmp_path_factory):
    """The top module before and after, and how many flip-flops are said to have gone."""
    folder, family = tmp_path_factory.mktemp("netlist"), Ecp5()
    (folder / f"{STEM}.il").write_text(design())
    run_yosys(f"{family.script()}write_json {NETLIST}\n", folder)
    before = json.loads((folder / NETLIST).read_text())["modules"][STEM]
    count = family.refine(folder / NETLIST)
    return before, json.loads((folder / NETLIST).read_text())["modules"][STEM], count


def ram_of(module, name):
    (cell,) = [
        cell
        for path, cell in module["cells"].items()
        if cell["type"] == "DP16KD" and path.startswith(f"{name}_ram")
    ]
    return cell


@pytest.mark.parametrize("name", FOLDED)
def test_a_plain_register_moves_into_its_ram_bit_for_bit(netlists, name):
    before, after, _ = netlists
    flip_flops = [c["connections"] for c in before["cells"].values() if c["type"] == "TRELLIS_FF"]
    source = {pins["Q"][0]: pins["DI"] for pins in flip_flops}
    old, new = ram_of(before, name), ram_of(after, name)
    for bit in before["ports"][name]["bits"]:
        (pin,) = [pin for pin, nets in old["connections"].items() if nets == source[bit]]
        side = pin[2]
        enable = before["ports"]["advance"]["bits"] if name == "stalling" else ["1"]
        assert (new["connections"][pin], new["connections"][f"OCE{side}"]) == ([bit], enable)
        assert new["parameters"][f"REGMODE_{side}"] == "OUTREG"


@pytest.mark.parametrize("name", LEFT)
def test_any_other_ram_is_left_alone(netlists, name):
    before, after, _ = netlists
    assert ram_of(after, name) == ram_of(before, name)


def test_only_the_folded_flip_flops_go(netlists):
    before, after, count = netlists
    gone = [before["cells"][name] for name in before["cells"].keys() - after["cells"].keys()]
    gone = [cell for cell in gone if cell["type"] != "LUT4"]
    assert count == len(gone) == sum(FOLDED.values())
    assert {cell["connections"]["Q"][0] for cell in gone} == {
        bit for name in FOLDED for bit in before["ports"][name]["bits"]
    }


def value_at(module, port, inputs):
    """Evaluate LUTs and carry chains, as the ECP5's cell models do."""
    levels = {"0": 0, "1": 1}
    for name, value in inputs.items():
        levels |= {net: value >> at & 1 for at, net in enumerate(module["ports"][name]["bits"])}
    drivers = {
        nets[0]: (cell, pin)
        for cell in module["cells"].values()
        for pin, nets in cell["connections"].items()
        if nets and cell["port_directions"][pin] == "output"
    }

    def table(cell, half, pins):
        index = sum(level(cell["connections"][pin + half][0]) << at for at, pin in enumerate(pins))
        return int(cell["parameters"][f"INIT{half}"][-1 - index])

    def level(net):
        if net in levels:
            return levels[net]
        cell, pin = drivers[net]
        if cell["type"] == "LUT4":
            return table(cell, "", "ABCD")
        carry = level(cell["connections"]["CIN"][0])
        for half in "01":
            if pin == f"S{half}":
                return table(cell, half, "ABCD") ^ carry
            carry = carry if table(cell, half, "ABCD") else table(cell, half, "AB")
        return carry

    return sum(level(net) << at for at, net in enumerate(module["ports"][port]["bits"]))


def test_masks_that_only_an_adder_reads_move_into_it_and_the_sums_stay(netlists):
    before, after, _ = netlists
    gone = [before["cells"][name] for name in before["cells"].keys() - after["cells"].keys()]
    assert sum(cell["type"] == "LUT4" for cell in gone) == 12
    for name, values, flags in product(("masked", "shared"), range(0, 4096, 39), range(4)):
        inputs = {f"{name}_values": values, f"{name}_flags": flags}
        assert value_at(after, name, inputs) == values % 64 * (flags & 1) + values // 64 * (
            flags > 1
        )
