"""The self-checking testbench, and the file of its vectors."""

from orbgrand_hw._axi import (
    ADDRESS_BITS,
    BY_NAME,
    llr_bytes,
    message_user_layout,
    result_beat_layout,
)

from .ip import Ip
from .rendering import ports, render
from .vectors import MEANINGS, Kind, Row

_OUTPUTS = {"m_axis": Kind.RESULT, "m_axis_llr": Kind.LLRS, "m_axis_message": Kind.MESSAGE}
_PATIENCE = 100_000
_CYCLES_A_QUERY = 16  # several times what the smallest core takes, or its search for the limit


def testbench(ip: Ip, rows: list[Row]) -> str:
    """Return NAME_tb.v."""
    config, extras, its_ports = ip.config, ip.extras, ports(ip)
    names = {port.name for port in its_ports}
    return render(
        "testbench",
        ip,
        "//",
        rows=len(rows),
        kinds=MEANINGS,
        widths=_widths(ip),
        ports=its_ports,
        outputs={prefix: kind for prefix, kind in _OUTPUTS.items() if f"{prefix}_tdata" in names},
        tag_bits=config.tag_bits,
        in_order=int(extras.window > 0 or config.slots == 1),
        patience=_PATIENCE + (_CYCLES_A_QUERY * extras.options.max_queries if extras.codes else 0),
        has_dest=config.codes > 1,
        dma=extras.dma,
        result_bytes=result_beat_layout(config).size // 8,
        address_bits=ADDRESS_BITS,
        busy=BY_NAME["status"].mask("busy"),
    )


def vector_file(ip: Ip, rows: list[Row]) -> str:
    """Return NAME_tb.hex, for `$readmemh`."""
    widths = {"kind": 4, "last": 4, "dest": 4} | _widths(ip)
    lines = [
        "_".join(f"{getattr(row, name):0{bits // 4}x}" for name, bits in widths.items())
        + f" // {number} {row.kind.name}"
        for number, row in enumerate(rows)
    ]
    return "\n".join([ip.banner("//"), f"// {'_'.join(widths)}", *lines, ""])


def _widths(ip: Ip) -> dict[str, int]:
    """The fields of a row, each wide enough for every stream."""
    config = ip.config
    data = max(result_beat_layout(config).size, 8 * llr_bytes(config) * config.llrs_per_beat)
    user = max(message_user_layout().size, -(-(config.tag_bits + config.max_checks) // 4) * 4)
    return {"user": user, "keep": data // 8, "data": data}
