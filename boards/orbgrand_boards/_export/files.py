"""Writing the files of an export."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from importlib.metadata import version
from pathlib import Path

from orbgrand import InputError
from orbgrand._io import atomic_path

from .header import c_header
from .ip import Ip
from .rendering import driver, ports, render
from .rtl import verilog
from .testbench import testbench, vector_file
from .vectors import script


def export_core(ip: Ip, folder: Path, clock_mhz: float) -> list[Path]:
    """Write the files into `folder`, and return them. None is replaced until all are whole."""
    rows = cache(lambda: script(ip))
    makers: dict[str, Callable[[], str]] = {
        ".v": lambda: verilog(ip),
        ".h": lambda: c_header(ip),
        ".core": lambda: fusesoc_core(ip),
        ".sdc": lambda: constraints(ip, clock_mhz),
        "_driver.h": lambda: driver(ip, ".h"),
        "_driver.c": lambda: driver(ip, ".c"),
        "_tb.v": lambda: testbench(ip, rows()),
        "_tb.hex": lambda: vector_file(ip, rows()),
    }
    paths = {folder / f"{ip.name}{ending}": make for ending, make in makers.items()}
    with ExitStack() as stack:
        scratches = {path: stack.enter_context(atomic_path(path)) for path in paths}
        for path, make in paths.items():
            text = make()
            try:
                scratches[path].write_text(text)
            except OSError as error:
                raise InputError(
                    f"cannot write {path}: {error.strerror}; choose another place"
                ) from None
    return list(paths)


def fusesoc_core(ip: Ip) -> str:
    """Return NAME.core."""
    return render("fusesoc", ip, "#", version=version("orbgrand"), decoder=ip.config.decoder)


def constraints(ip: Ip, clock_mhz: float) -> str:
    """Return NAME.sdc."""
    inputs = [port for port in ports(ip) if port.is_input and port.name != "aclk"]
    patterns = [port.name + "[*]" * (port.width > 1) for port in inputs]
    return render("constraints", ip, "#", clock_mhz=clock_mhz, inputs=patterns)
