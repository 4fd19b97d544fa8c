"""`orbgrand export` short of the Verilog: its flags, its header, its files and its datasheet."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from amaranth import Fragment

from orbgrand import PRESETS, Formats, Options, Status, ToolError, make_code
from orbgrand_boards._export import _files
from orbgrand_boards._export._parameters import customised, parameters
from orbgrand_boards._export._xilinx import count_resources
from orbgrand_cli import _export, main
from orbgrand_hw import columns_for, settings_for
from orbgrand_hw._axi._beats import result_beat_layout
from orbgrand_hw._axi._registers import BY_NAME, REGISTERS, Access, H
from orbgrand_hw._axi._wrapper import AxiDecoder

DATASHEET = (Path(__file__).parents[1] / "docs" / "datasheet.md").read_text()
FILES = ["orbgrand.core", "orbgrand.h", "orbgrand.v"]


@pytest.fixture
def quick_verilog(monkeypatch):
    """Spare Yosys; sim/test_axi.py tests the real Verilog."""
    monkeypatch.setattr(_files, "verilog", lambda config: repr(config))


def table(heading):
    """The cells of the datasheet's first table below a heading."""
    text = re.search(rf"(?ms)^#+ {heading}$.*?((?:^\|[^\n]*\n)+)", DATASHEET)[1]
    rows = [line.replace("`", "").strip("|").split("|") for line in text.splitlines()[2:]]
    return [[cell.strip() for cell in row] for row in rows]


def listing(language):
    return re.search(rf"(?s)```{language}\n(.*?)```", DATASHEET)[1]


def run_c(config, source, folder, compiler=("gcc", "-std=c99")):
    (folder / "orbgrand.h").write_text(_files.header(config))
    (folder / "main.c").write_text(f'#include <stdio.h>\n#include "orbgrand.h"\n{source}')
    strict = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run([*compiler, *strict, "main.c", "-o", "main"], cwd=folder, check=True)
    return subprocess.run([folder / "main"], capture_output=True, check=True).stdout


def test_the_datasheet_lists_every_register():
    assert table("Registers") == [
        [
            f"0x{r.offset:03X}",
            r.name.upper(),
            r.access.value,
            f"0x{r.reset:X}" if r.access is Access.SETTING and r is not H else "",
            r.meaning,
        ]
        for r in (*REGISTERS, H)
    ]


def test_the_datasheet_lists_every_field():
    assert table("Fields") == [
        [
            r.name.upper(),
            f"{f.low + f.width - 1}:{f.low}" if f.width > 1 else str(f.low),
            f.name.upper(),
            f.meaning,
        ]
        for r in REGISTERS
        for f in r.fields
    ]


def test_the_datasheet_lists_every_port():
    config = customised(PRESETS["large"], {"llrs_per_beat": 4, "llr_bits": 9, "tag_bits": 5})
    sizes = {"8 * B * P": 64, "B * P": 8, "T": 5, "8 * R": 512}
    listed = {
        name: (direction, sizes.get(width) or int(width))
        for names, direction, width, _ in table("Ports")
        for name in names.split(", ")
    }
    decoder = AxiDecoder(config)
    Fragment.get(decoder, None)  # or Amaranth warns that it was never used
    members = decoder.signature.members
    assert listed == {name: (m.flow.name.lower(), m.shape) for name, m in members.items()}


def test_the_datasheet_lists_the_result_beat_and_the_statuses():
    layout = result_beat_layout(PRESETS["fast"])
    listed = [(name, int(offset)) for offset, name, *_ in table("Result beats")]
    assert listed == [(name, field.offset // 8) for name, field in layout if name != "padding"]
    assert [row[:2] for row in table("Status")] == [[str(s.value), s.name] for s in Status]


@pytest.mark.parametrize("compiler", [("gcc", "-std=c99"), ("g++", "-std=c++11")])
@pytest.mark.parametrize("changes", [{"max_n": 8}, {"max_n": 256, "llr_bits": 9}])
def test_the_header_matches_the_rtl(changes, compiler, tmp_path):
    config = customised(PRESETS["fast"], changes)
    macros = {f"REG_{r.name}": r.offset for r in REGISTERS} | {
        "REG_H(1 + 2)": H.offset + 12,
        "MAX_N": config.max_n,
        "LLR_BYTES": (config.formats.llr_bits + 7) // 8,
        "STATUS_BUSY": 2,
        "LIMITS_MAX_CHECKS_MASK": 0xFF0000,
        "LIMITS_MAX_CHECKS_SHIFT": 16,
        "RESULT_TOO_LONG": Status.TOO_LONG,
    }
    claims = [f"ORBGRAND_{name.upper()} == {value:d}" for name, value in macros.items()]
    claims += ["sizeof(orbgrand_llr) == ORBGRAND_LLR_BYTES", "sizeof r == ORBGRAND_RESULT_BYTES"]
    source = f"""
    int main(void) {{
        static orbgrand_result r;
        r.tag = 1, r.queries = 2, r.odds_wrong = -3, r.odds_missing = -4, r.status = 5, r.found = 6;
        r.codeword[ORBGRAND_MAX_N / 8 - 1] = 0x80;
        fwrite(&r, sizeof r, 1, stdout);
        return !({" && ".join(claims)} && r.odds_wrong < 0 && r.odds_missing < 0);
    }}
    """
    beat = {"tag": 1, "queries": 2, "odds_wrong": -3, "odds_missing": -4, "status": 5, "found": 6}
    expected = result_beat_layout(config).const(beat | {"codeword": 1 << config.max_n - 1})
    assert int.from_bytes(run_c(config, source, tmp_path, compiler), "little") == expected.as_bits()


def test_the_datasheets_examples_write_the_right_words(tmp_path, capsys):
    exec(listing("python"), {})
    config, code = PRESETS["fast"], make_code("ebch:64,51")
    # Plain memory stands in for the core, which it shows as configured and not busy.
    source = f"""{listing("c")}
    static const uint32_t h[] = {{{capsys.readouterr().out.splitlines()[0]}}};
    int main(void) {{
        static uint32_t core[ORBGRAND_ADDRESS_SPAN / 4];
        core[ORBGRAND_REG_STATUS / 4] = ORBGRAND_STATUS_CONFIGURED;
        if (load_code(core, 64, 51, h, ORBGRAND_MODE_EVEN)) return 1;
        fwrite(core, sizeof core, 1, stdout);
        core[ORBGRAND_REG_STATUS / 4] |= ORBGRAND_STATUS_BAD_H;
        return load_code(core, 64, 51, h, 0) != ORBGRAND_STATUS_BAD_H;
    }}
    """
    words = np.frombuffer(run_c(config, source, tmp_path), "<u4")
    written = {name: words[BY_NAME[name].offset // 4] for name in ("n", "k", "mode", "command")}
    assert written == {"n": 64, "k": 51, "mode": 1, "command": 1}
    assert list(words[H.offset // 4 :][:64]) == [column["checks"] for column in columns_for(code)]


@pytest.mark.parametrize("threshold", [1e-6, 0.01, 0.3, 0.9])
def test_the_datasheets_threshold_formula(threshold):
    settings = settings_for(PRESETS["fast"], make_code("hamming:7,4"), Options(threshold=threshold))
    scale = 2 ** Formats().log_fraction_bits
    assert settings["threshold"] == np.floor(scale * np.log2(threshold / (1 - threshold)))


def test_every_parameter_has_a_flag():
    assert set(_export._NAMES) == set(parameters(PRESETS["fast"]))


def test_flags_change_the_preset(quick_verilog, tmp_path):
    flags = "--preset large --max-n 256 --llr-bits 6 --no-count-rom --out"
    assert main(["export", *flags.split(), str(tmp_path)]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == FILES
    changed = {"max_n": 256, "llr_bits": 6, "count_rom": False}
    banner = dict(re.findall(r"(\w+)=(\w+)", (tmp_path / "orbgrand.h").read_text()))
    assert banner == {k: str(v) for k, v in (parameters(PRESETS["large"]) | changed).items()}
    core = (tmp_path / "orbgrand.core").read_text()
    assert core.startswith("CAPI=2:\n")
    assert re.findall(r"files: \[(.*)\]", core) == ["orbgrand.v", "orbgrand.h"]


def test_only_widths_that_were_not_chosen_shrink():
    assert all(customised(preset, {}) == preset for preset in PRESETS.values())
    base = customised(PRESETS["fast"], {"llrs_per_beat": 8, "lanes": 128, "cells": 16})
    short = customised(base, {"max_n": 8, "cells": 2})
    assert (short.llrs_per_beat, short.lanes, short.cells) == (4, 32, 2)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--max-n 512", "--max-n must be a whole number from 8 to 256"),
        ("--max-n 100", "--max-n must be a power of two"),
        ("--max-n 8 --llrs-per-beat 8", "--llrs-per-beat must be a whole number from 1 to 4"),
        ("--llr-bits 12", "12-bit LLRs with 2 fraction bits"),
    ],
)
def test_bad_flags_get_one_line_and_no_files(flags, cause, tmp_path, capsys):
    assert main(["export", *flags.split(), "--out", str(tmp_path / "ip")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_a_failure_leaves_an_earlier_export_whole(quick_verilog, tmp_path, monkeypatch):
    def contents():
        return {path.name: path.read_text() for path in tmp_path.iterdir()}

    def interrupt(config):
        raise KeyboardInterrupt

    assert main(["export", "--out", str(tmp_path)]) == 0
    before = contents()
    monkeypatch.setattr(_files, "fusesoc_core", interrupt)
    assert main(["export", "--preset", "small", "--out", str(tmp_path)]) == 130
    assert main(["export", "--out", str(tmp_path / "orbgrand.v")]) == 2
    assert contents() == before


def test_resources_are_counted_in_whole_luts_and_half_blocks():
    counts = count_resources({"LUT2": 3, "LUT6": 1, "RAM32M": 2, "RAMB36E1": 1, "RAMB18E1": 1})
    assert (counts["LUT as logic"], counts["LUT as memory"], counts["RAMB18"]) == (4, 8, 3)
    with pytest.raises(ToolError, match="LDCE"):
        count_resources({"LDCE": 1})
