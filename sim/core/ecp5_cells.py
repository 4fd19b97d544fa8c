"""Models of the ECP5's block RAM and multiplier, in the modes that the cores map to.

Yosys has none. A bit of a DP16KD that is read while the other port writes it comes out inverted,
because the device leaves it undefined and the RTL promises never to use it. With REGMODE = OUTREG,
a port's output passes one more register, which starts at zero.
"""

_PORT = """
  localparam W{p} = DATA_WIDTH_{p};
  wire [13:0] address{p} = {address};
  wire [8:0] row{p} = address{p}[13:5];
  wire [5:0] shift{p} = W{p} < 9 ? 9 * address{p}[4:3] + (address{p}[2:0] & -W{p})
                                 : 9 * (address{p}[4:3] & -(W{p} / 9));
  wire [35:0] bytes{p} = W{p} < 18 ? ~36'b0 : {{{enables}}};
  wire [35:0] mask{p} = CE{p} & WE{p} ? (bytes{p} & ~(~36'b0 << W{p})) << shift{p} : 0;
  reg [35:0] read{p};
  wire [17:0] found{p};
  reg [17:0] held{p} = 0;
  assign {out} = REGMODE_{p} == "OUTREG" ? held{p} : found{p};
"""
_ACCESS = """
    if (CE{p}) read{p} <= (rows[row{p}] ^ (rowA == rowB ? mask{other} : 0)) >> shift{p};
    if (OCE{p}) held{p} <= found{p};
    if (mask{p} != 0) rows[row{p}] <= rows[row{p}] & ~mask{p} | {data} << shift{p} & mask{p};
"""
_BODY = """
  reg [35:0] rows[0:511];
  reg [64 * 320 - 1:0] contents;
  integer row;
  initial begin
    contents = {contents};
    for (row = 0; row < 512; row = row + 1)
      rows[row] = {{contents[40 * row + 20 +: 18], contents[40 * row +: 18]}};
  end
  {ports}
  always @(posedge CLKA) begin {accesses} end  // the core has one clock
  assign foundA = WB == 36 ? readB[17:0] : readA[17:0];
  assign foundB = WB == 36 ? readB[35:18] : readB[17:0];
"""
# With no clock and no parameters, so that a netlist which uses its registers does not build.
_MULTIPLIER = """
module MULT18X18D(input {inputs}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, output {outputs});
  assign {p} = {{{{18{{SIGNEDA & A17}}}}, {a}}} * {{{{18{{SIGNEDB & B17}}}}, {b}}};
endmodule
"""


def _bus(name, width):
    return "{" + ", ".join(f"{name}{bit}" for bit in reversed(range(width))) + "}"


def _multiplier():
    a, b, c, p = _bus("A", 18), _bus("B", 18), _bus("C", 18), _bus("P", 36)
    inputs = ", ".join(bus.strip("{}") for bus in (a, b, c))
    return _MULTIPLIER.format(inputs=inputs, outputs=p.strip("{}"), a=a, b=b, p=p)


def with_hard_blocks(cells):
    """Return Yosys's cell models, with a body in DP16KD, and with MULT18X18D."""
    ports = [
        _PORT.format(
            p=p,
            address=_bus(f"AD{p}", 14),
            out=_bus(f"DO{p}", 18),
            enables=", ".join(f"{{9{{AD{p}{byte}}}}}" for byte in (3, 2, 1, 0)),
        )
        for p in "AB"
    ]
    a, b = _bus("DIA", 18), _bus("DIB", 18)
    body = _BODY.format(
        contents="{" + ", ".join(f"INITVAL_{part:02X}" for part in reversed(range(64))) + "}",
        ports="".join(ports),
        accesses=_ACCESS.format(p="A", other="B", data=f"{{{b}, {a}}}")
        + _ACCESS.format(p="B", other="A", data=f"{{18'b0, {b}}}"),
    )
    end = cells.index("endmodule", cells.index("module DP16KD"))
    return cells[:end] + body + cells[end:] + _multiplier()
