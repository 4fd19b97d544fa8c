"""The example SoC elaborates, and the manual's firmware compiles against its headers."""

import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import litex
import pytest

from orbgrand import InputError
from orbgrand_boards.litex import DecoderCore, add_decoder
from orbgrand_cli import main

ROOT = Path(__file__).parents[2]


@pytest.mark.lengthy
def test_the_example_soc_and_the_manuals_firmware(tmp_path):
    export = "export --preset small --max-n 8 --max-checks 4 --dma --out"
    assert main([*export.split(), str(tmp_path / "ip")]) == 0
    example = runpy.run_path(ROOT / "examples" / "litex_soc.py")
    example["main"]([str(tmp_path / "ip" / "orbgrand.v"), "--out", str(tmp_path)])

    top = (tmp_path / "gateware" / "digilent_arty.v").read_text()
    generated = tmp_path / "software" / "include" / "generated"
    line = re.search(r"ORBGRAND_INTERRUPT (\d+)", (generated / "soc.h").read_text())[1]
    assert re.search(rf"interrupt\[{line}\] <= \w*irq", top)
    assert "orbgrand orbgrand(" in top
    assert "ip/orbgrand.v" in (tmp_path / "gateware" / "digilent_arty.tcl").read_text()

    page = (ROOT / "docs" / "litex.md").read_text(encoding="utf-8")
    (tmp_path / "main.c").write_text(re.search(r"(?s)```c\n(.*?)```", page)[1])
    soc = Path(litex.__file__).parent / "soc"
    folders = [generated.parent, "ip", soc / "software/include", soc / "cores/cpu/vexriscv"]
    compiler = ["gcc", "-fsyntax-only", "-Wall", "-Werror", *(f"-I{each}" for each in folders)]
    subprocess.run([*compiler, "main.c"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot read"),
        ("", "is not an exported core"),
        ("module a(x);\n  input x;\nendmodule\n", "is not an exported core"),
        ("module a();\n  input s_axil_awaddr;\n  input s_axis_tuser;\nendmodule\n", "not buffers"),
    ],
)
def test_only_an_export_with_dma_is_taken(tmp_path, text, message):
    if text is not None:
        (tmp_path / "a.v").write_text(text)
    with pytest.raises(InputError, match=f"{message}.*`orbgrand export --dma`"):
        DecoderCore(None, tmp_path / "a.v")


def test_a_big_endian_cpu_is_refused():
    with pytest.raises(InputError, match="little-endian"):
        add_decoder(SimpleNamespace(cpu=SimpleNamespace(endianness="big")), "a.v")


def test_without_litex_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "migen", None)
    with pytest.raises(ModuleNotFoundError, match="with its `litex` extra"):
        runpy.run_path(ROOT / "boards" / "orbgrand_boards" / "litex.py")
