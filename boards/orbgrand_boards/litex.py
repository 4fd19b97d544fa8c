"""The exported core in a LiteX SoC. It needs the `litex` extra; docs/litex.md describes it."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from orbgrand import InputError

try:
    from litex.gen import LiteXModule
    from litex.soc.cores.dma import WishboneDMAReader, WishboneDMAWriter
    from litex.soc.integration.soc import SoCRegion
    from litex.soc.interconnect import axi, stream, wishbone
    from litex.soc.interconnect.csr_eventmanager import EventManager, EventSourceProcess
    from migen import Cat, ClockSignal, Instance, Replicate, ResetSignal
except ModuleNotFoundError as missing:
    raise ModuleNotFoundError(
        f"{missing}; install orbgrand with its `litex` extra", name=missing.name
    ) from None

__all__ = ["DecoderCore", "add_decoder"]

# Every buffer is whole words of this size. LiteX adapts them to a wider bus.
_DMA_BITS = 32
_AXI_LITE = {
    "aw": ("addr",),
    "w": ("data", "strb"),
    "b": ("resp",),
    "ar": ("addr",),
    "r": ("data", "resp"),
}


class DecoderCore(LiteXModule):
    """The Verilog of `orbgrand export --dma`, on LiteX's interfaces and in the `sys` domain.

    bus: its registers, an `AXILiteInterface` that decodes `size` bytes.
    sink: buffers of frames, as `data` and `keep`. The latter is all ones unless it is driven.
    source: buffers of results, as `data`, a result a beat. On both, `last` ends a buffer.
    """

    def __init__(self, platform: Any, verilog: str | PathLike[str]) -> None:
        top, ports = _top_module(Path(verilog))
        self.size = 1 << ports["s_axil_awaddr"][1]
        self.bus = axi.AXILiteInterface(data_width=32, address_width=32)
        taken = [(field, ports[f"s_axis_t{field}"][1]) for field in ("data", "keep")]
        self.sink = stream.Endpoint(taken)
        self.source = stream.Endpoint([("data", ports["m_axis_tdata"][1])])
        self.sink.keep.reset = (1 << len(self.sink.keep)) - 1

        nets = {"aclk": ClockSignal(), "aresetn": ~ResetSignal()}
        channels = [
            ("s_axis_t", self.sink, ("data", "keep", "last")),
            ("m_axis_t", self.source, ("data", "last")),
            *((f"s_axil_{c}", getattr(self.bus, c), fields) for c, fields in _AXI_LITE.items()),
        ]
        for prefix, channel, fields in channels:
            for field in ("valid", "ready", *fields):
                net = getattr(channel, field)
                nets[prefix + field] = net[: ports[prefix + field][1]] if field == "addr" else net
        self.specials += Instance(top, **{f"{ports[p][0]}_{p}": net for p, net in nets.items()})
        platform.add_source(str(verilog))


class _MemoryDecoder(LiteXModule):
    """memory -> reader -> core -> writer -> memory, with an event when the writer is done."""

    def __init__(self, core: DecoderCore, address_width: int) -> None:
        def master() -> Any:
            return wishbone.Interface(_DMA_BITS, address_width=address_width, addressing="word")

        # To LiteX's DMA, "big" means that it leaves each byte in its lane.
        self.core = core
        self.reader = reader = WishboneDMAReader(master(), endianness="big", with_csr=True)
        self.writer = writer = WishboneDMAWriter(master(), endianness="big")
        writer.add_ctrl(ready_on_idle=0)  # or it would drop the results that come while it is off
        writer.add_csr()

        wide = len(core.sink.data)
        self.widen = widen = stream.Converter(_DMA_BITS, wide, report_valid_token_count=True)
        self.narrow = narrow = stream.Converter(len(core.source.data), _DMA_BITS)
        # A buffer that ends within a beat leaves earlier LLRs in the rest of it.
        filled = (widen.source.valid_token_count > word for word in range(wide // _DMA_BITS))
        self.comb += [
            reader.source.connect(widen.sink),
            widen.source.connect(core.sink, omit={"valid_token_count"}),
            core.sink.keep.eq(Cat(Replicate(word, _DMA_BITS // 8) for word in filled)),
            core.source.connect(narrow.sink),
            narrow.source.connect(writer.sink),
        ]

        self.ev = EventManager()
        self.ev.done = EventSourceProcess(
            name="done", edge="rising", description="The writer has ended a buffer, or filled it."
        )
        self.ev.finalize()
        self.comb += self.ev.done.trigger.eq(writer.done)


def add_decoder(soc: Any, verilog: str | PathLike[str], name: str = "orbgrand") -> None:
    """Add the Verilog of `orbgrand export --dma` to a SoC, with two DMA engines and an interrupt.

    `name` is that of its region of registers, its CSRs, its interrupt and its attribute of `soc`.
    """
    if soc.cpu.endianness != "little":
        raise InputError("the core's buffers are little-endian; choose a CPU that is too")
    core, memory = DecoderCore(soc.platform, verilog), getattr(soc, "dma_bus", soc.bus)
    soc.add_module(name, decoder := _MemoryDecoder(core, memory.address_width))
    # LiteX adds the CSRs' region last, and until then would hand out its addresses.
    csrs = SoCRegion(soc.mem_map["csr"], 4 << soc.csr.address_width, cached=False)
    soc.bus.regions["csrs to come"] = csrs
    soc.bus.add_slave(name, core.bus, SoCRegion(soc.mem_map.get(name), core.size, cached=False))
    del soc.bus.regions["csrs to come"]
    memory.add_master(f"{name}_reader", decoder.reader.bus)
    memory.add_master(f"{name}_writer", decoder.writer.bus)
    if soc.irq.enabled:
        soc.irq.add(name, use_loc_if_exists=True)


def _top_module(path: Path) -> tuple[str, dict[str, tuple[str, int]]]:
    """Return the name of an export's top module, and each port's direction, i or o, and width."""
    remedy = "give the NAME.v that `orbgrand export --dma` writes"
    try:
        text = path.read_text(errors="replace")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; {remedy}") from None
    top = re.search(r"(?ms)^module (\w+)\(.*?^endmodule", text)
    declared = re.findall(r"(?m)^  (i|o)(?:n|ut)put (?:\[(\d+):0\] )?(\w+);", top[0] if top else "")
    ports = {port: (direction, int(high or 0) + 1) for direction, high, port in declared}
    if top is None or "s_axil_awaddr" not in ports:
        raise InputError(f"{path} is not an exported core; {remedy}")
    if "s_axis_tuser" in ports:
        raise InputError(f"{path} takes a packet for each frame, not buffers; {remedy}")
    return top[1], ports
