"""The exported Verilog: what Yosys writes, made smaller and fit for someone else's tools."""

import re
from collections import Counter

from orbgrand_hw._axi import AxiDecoder

from .._toolchain.verilog import to_verilog
from .ip import DEFAULT_NAME, Ip
from .vendors import NAME, with_interfaces, with_whole_words

# The file carries its own waivers, so `verilator --lint-only -Wall` passes in any project.
# Verilator 5.006 stops at a name that it does not know, so these are the old names of whole groups.
LINT_WAIVERS = {
    "CMPCONST": "a small build compares a setting with the most that it can hold",
    "DECLFILENAME": "one file holds every module",
    "TIMESCALEMOD": "there are no delays, and a timescale would pass into the next file",
    "UNOPTFLAT": "a bit copied within one vector looks like a loop; Amaranth refuses real ones",
    "UNSIGNED": "lane 0 is compared like the other lanes",
    "UNUSED": "a block gets whole payloads, and reads the fields that it needs",
    "VARHIDDEN": "a signal may share the name of the instance that holds it",
    "WIDTH": "operands are widened implicitly, a shift selects a word, and `!` tests a vector",
}
_LITERAL_BITS = 2048  # well within what any tool takes in one number
_LONGEST_LOOP = 4096  # synthesis tools limit how far they unroll


def verilog(ip: Ip) -> str:
    """Return NAME.v."""
    return finished(to_verilog(AxiDecoder(ip.config, ip.extras), DEFAULT_NAME), ip)


def finished(source: str, ip: Ip) -> str:
    """Return NAME.v, from Yosys's Verilog for a top module with the default name."""
    modules = {}
    for name, body in re.findall(rf"(?ms)^module ({NAME})(\(.*?^endmodule\n)", source):
        body = _with_short_tables(with_whole_words(_without_aliases(body)))
        modules[name] = _with_initial_statements(_without_unknowns(body))
    modules[DEFAULT_NAME] = with_interfaces(modules[DEFAULT_NAME])
    return "\n".join(
        [
            ip.banner("//"),
            "/* verilator lint_save */",
            *(f"/* verilator lint_off {name} */ // {why}" for name, why in LINT_WAIVERS.items()),
            "",
            *_distinct(modules, ip.name),
            "/* verilator lint_restore */\n",
        ]
    )


def _distinct(modules: dict[str, str], top: str) -> list[str]:
    """Return the modules, top first, less those that repeat another.

    They are renamed from escaped paths, so that scripts and constraints can spell them.
    """
    names: dict[str, str] = {}  # by text

    def add(path: str) -> str:
        instance = rf"(?m)(?<=^  )\\{DEFAULT_NAME}\.\S+ (?= {NAME} \($)"
        body = re.sub(instance, lambda child: add(child[0]), modules[path])
        below = path.strip("\\ ").removeprefix(DEFAULT_NAME)
        return names.setdefault(body, top + re.sub(r"\W", "__", below))

    add(DEFAULT_NAME)
    return [f"module {name}{body}" for body, name in reversed(names.items())]


def _without_aliases(body: str) -> str:
    """Drop the wires that name a field of a struct, where nothing reads them."""
    uses = Counter(re.findall(r"\\\S+ ", body))
    ports = set(re.findall(r"\\\S+ ", body[: body.index(";")]))
    # Declared and assigned, and no more.
    alias = r"(?m)^  assign (\\\S+ ) = .*\n"
    unread = {name for name in re.findall(alias, body) if uses[name] == 2} - ports
    declaration = r"(?m)(?:^  \(\* .*\n)*^  wire (?:signed )?(?:\[\S+\] )?(\\\S+ );\n"
    for pattern in (alias, declaration):
        body = re.sub(pattern, lambda line: "" if line[1] in unread else line[0], body)
    return body


def _with_short_tables(body: str) -> str:
    """Fill each memory from loops over long numbers, in place of a statement for each word."""

    def filled(block: re.Match[str]) -> str:
        rows = re.findall(rf"({NAME})\[(\d+)\] = (\d+)'([hd])([0-9a-f]+);", block[1])
        words = [int(digits, 16 if base == "h" else 10) for *_, base, digits in rows]
        if [int(row[1]) for row in rows] != list(range(block[1].count("\n"))):
            return block[0]
        name, width = rows[0][0], int(rows[0][2])
        stem = re.sub(r"\W", "_", name.strip("\\ "))
        index, count = (
            f"{stem}__at",
            max(_LITERAL_BITS // width, 1) if any(words) else _LONGEST_LOOP,
        )
        constants, loops = [], []
        for low in range(0, len(words), count):
            part, value = words[low : low + count], "0"
            if any(part):
                bits, packed = width * len(part), sum(w << width * at for at, w in enumerate(part))
                constants.append(
                    f"  localparam [{bits - 1}:0] {stem}__{low} = {bits}'h{packed:x};\n"
                )
                value = f"{stem}__{low}[{width} * {index} +: {width}]"
            loop = f"for ({index} = 0; {index} < {len(part)}; {index} = {index} + 1)"
            loops.append(f"    {loop} {name}[{low} + {index}] = {value};\n")
        return "".join([*constants, f"  integer {index};\n  initial begin\n", *loops, "  end\n"])

    return re.sub(r"(?m)^  initial begin\n((?:    .*\n)+)  end\n", filled, body)


def _without_unknowns(body: str) -> str:
    """Start the RAMs' read registers at 0 in simulation: Yosys leaves them X until first used.

    Synthesis is spared the value, which would cost logic where block RAM cannot power up with one.
    Quartus does not define SYNTHESIS, but heeds the comments. Yosys warns if it gets to see them.
    """
    body = re.sub(r"(?<=<= )(\d+'[bh])x+;", r"\g<1>0;", body)
    hidden = r"  // synthesis translate_off\n  initial \1 = 0;\n  // synthesis translate_on"
    start = rf"\g<0>\n`ifndef SYNTHESIS\n{hidden}\n`endif"
    return re.sub(r"(?m)^  reg (?:\[\d+:0\] )?(_\d+_);$", start, body)


def _with_initial_statements(body: str) -> str:
    """Move power-up values out of declarations: only a new Verilator can waive its warning."""
    declaration = rf"(?m)^(  reg (?:signed )?(?:\[\S+\] )?({NAME})) = (.*)"
    return re.sub(declaration, r"\1; initial \2 = \3", body)
