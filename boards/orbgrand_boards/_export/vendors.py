"""Changes to a module of Yosys's Verilog for the sake of Vivado and Quartus."""

import re
from itertools import pairwise

NAME = r"(?:\\\S+ |\w+)"
_PORT = r"(?m)^  (?:in|out)put (?:\[\S+\] )?(\w+);"


def with_interfaces(top: str) -> str:
    """Tell Vivado's block designs which interface each port belongs to."""
    buses = (name.rpartition("_")[0] for name in re.findall(_PORT, top) if "_axi" in name)
    clocked = f"ASSOCIATED_BUSIF {':'.join(dict.fromkeys(buses))}, ASSOCIATED_RESET aresetn"
    signals = {
        "aclk": ("clock", "CLK", clocked),
        "aresetn": ("reset", "RST", "POLARITY ACTIVE_LOW"),
    }

    def marked(port: re.Match[str]) -> str:
        bus, _, pin = port[1].rpartition("_")
        if port[1] in signals:
            kind, pin, parameter = signals[port[1]]
            role = f"signal:{kind}:1.0 {port[1]} {pin}"
        elif "_axi" in bus:
            role = f"interface:{'axis' if '_axis' in bus else 'aximm'}:1.0 {bus} {pin.upper()}"
            parameter = "PROTOCOL AXI4LITE" if pin == "awaddr" else ""
        else:
            return port[0]
        lines = [f'  (* X_INTERFACE_INFO = "xilinx.com:{role}" *)']
        lines += [f'  (* X_INTERFACE_PARAMETER = "{parameter}" *)'] * bool(parameter)
        return "\n".join([*lines, port[0]])

    return re.sub(_PORT, marked, top)


def with_whole_words(body: str) -> str:
    """Make one RAM of each part of a word that is written alone.

    Quartus infers byte enables only from SystemVerilog, and might build such a RAM of flip-flops.
    """
    cuts: dict[str, set[int]] = {}
    for name, high, low in re.findall(rf"(?m)^ +({NAME})\[.*\]\[(\d+):?(\d*)\] <= ", body):
        cuts.setdefault(name, set()).update((int(low or high), int(high) + 1))
    for name, edges in cuts.items():
        body = _split(body, name, edges)
    return body


def _split(body: str, name: str, edges: set[int]) -> str:
    """Replace a RAM, which has one write port, by one for the bits between each two `edges`."""
    ram, stem = re.escape(name), re.sub(r"\W", "_", name.strip("\\ "))
    declared = re.search(
        rf"(?m)^((?:  \(\* .*\n)*)  reg \[(\d+):0\] {ram} (\[\d+:0\]);\n"
        r"(?:  initial begin\n((?:    .*\n)+)  end\n)?",
        body,
    )
    if declared is None:
        raise AssertionError(f"Yosys wrote the RAM {name} in a new way")
    attributes, top, depth, contents = declared.groups("")
    parts = [
        (f"{stem}__bits{low}", low, end - low)
        for low, end in pairwise(sorted({0, *edges, int(top) + 1}))
    ]
    words = [
        int(digits, 16 if base == "h" else 10)
        for base, digits in re.findall(r"'([hd])([0-9a-f]+);", contents)
    ]
    rams = ""
    for part, low, width in parts:
        rams += f"{attributes}  reg [{width - 1}:0] {part} {depth};\n"
        rows = "".join(
            f"    {part}[{at}] = {width}'h{(word >> low) % (1 << width):x};\n"
            for at, word in enumerate(words)
        )
        rams += rows and f"  initial begin\n{rows}  end\n"

    def write(line: re.Match[str]) -> str:
        return f"{stem}__bits{line[3] or line[2]}[{line[1]}] <= "

    def read(line: re.Match[str]) -> str:
        return "\n".join(
            f"{line[1]}[{low + width - 1}:{low}] {line[2]} {part}[{line[3]}];"
            for part, low, width in parts
        )

    body = body.replace(declared[0], rams)
    body = re.sub(rf"(?<= ){ram}\[(.*)\]\[(\d+):?(\d*)\] <= ", write, body)
    return re.sub(rf"(?m)^( +(?:assign )?{NAME}) (<?=) {ram}\[(.*)\];$", read, body)
