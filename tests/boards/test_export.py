"""`orbgrand export` short of the Verilog: its flags, its header, its files and its datasheet."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from amaranth import Fragment

from orbgrand import PRESETS, Formats, Options, Status, ToolError, make_code
from orbgrand._core.masks import frame_offsets
from orbgrand._decoders.flat_config import customised, parameters
from orbgrand_boards._export import Extras, Ip
from orbgrand_boards._export import files as _files
from orbgrand_boards._export.header import c_header
from orbgrand_boards._export.rendering import driver
from orbgrand_boards._export.xilinx import count_resources
from orbgrand_cli import main
from orbgrand_cli._commands import export as _export
from orbgrand_hw import columns_for, settings_for, target_for
from orbgrand_hw._axi import PLAIN, axi_members, h_words, setting_words
from orbgrand_hw._axi.beats import result_beat_layout
from orbgrand_hw._axi.registers import BY_NAME, H_HIGH, REGISTERS, Access, H
from orbgrand_hw._axi.wrapper import AxiDecoder

DATASHEET = (Path(__file__).parents[2] / "docs" / "datasheet.md").read_text()
ENDINGS = [".core", ".h", ".sdc", ".v", "_driver.c", "_driver.h", "_tb.hex", "_tb.v"]


@pytest.fixture
def quick_verilog(monkeypatch):
    """Spare Yosys and the model; sim/axi tests the real Verilog and vectors."""
    monkeypatch.setattr(_files, "verilog", repr)
    monkeypatch.setattr(_files, "script", lambda ip: [])


def table(heading):
    """The cells of the datasheet's first table below a heading."""
    text = re.search(rf"(?ms)^#+ {heading}$.*?((?:^\|[^\n]*\n)+)", DATASHEET)[1]
    rows = [line.replace("`", "").strip("|").split("|") for line in text.splitlines()[2:]]
    return [[cell.strip() for cell in row] for row in rows]


def listing(language):
    return "".join(re.findall(rf"(?s)```{language}\n(.*?)```", DATASHEET))


def run_c(config, source, folder, compiler=("gcc", "-std=c99"), extras=PLAIN):
    (folder / "orbgrand.h").write_text(c_header(Ip(config, extras)))
    for suffix in (".h", ".c"):
        (folder / f"orbgrand_driver{suffix}").write_text(driver(Ip(config), suffix))
    (folder / "main.c").write_text(f'#include <stdio.h>\n#include "orbgrand_driver.c"\n{source}')
    strict = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run([*compiler, *strict, "main.c", "-o", "main"], cwd=folder, check=True)
    return subprocess.run([folder / "main"], capture_output=True, check=True).stdout


def test_the_datasheet_lists_every_register():
    assert table("Registers") == [
        [
            f"0x{r.offset:03X}",
            r.name.upper(),
            r.access.value,
            f"0x{r.reset:X}" if r.access is Access.SETTING and r in REGISTERS else "",
            r.meaning,
        ]
        for r in (*REGISTERS, H, H_HIGH)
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


@pytest.fixture
def bch_table(tmp_path, monkeypatch):
    """Run the datasheet's command that writes it."""
    monkeypatch.chdir(tmp_path)
    assert main(re.search(r"(?m)^orbgrand (code .*--header.*)", listing("sh"))[1].split()) == 0


def test_the_datasheets_example_writes_the_right_words(bch_table, tmp_path):
    config, code = PRESETS["gcd64"], make_code("ebch:64,51")
    # Plain memory stands in for the core, which it shows as configured and not busy.
    source = f"""{listing("c")}
    int main(void) {{
        static uint32_t core[ORBGRAND_ADDRESS_SPAN / 4];
        core[ORBGRAND_REG_STATUS / 4] = ORBGRAND_STATUS_CONFIGURED;
        if (start(core, 77)) return 1;
        fwrite(core, sizeof core, 1, stdout);
        core[ORBGRAND_REG_STATUS / 4] |= ORBGRAND_STATUS_BAD_H;
        return start(core, 77) != ORBGRAND_STATUS_BAD_H;
    }}
    """
    words = np.frombuffer(run_c(config, source, tmp_path), "<u4")
    rule = settings_for(config, code, Options())["rule"]
    expected = {"n": 64, "k": 51, "mode": 1, "rule": rule, "threshold": 77, "command": 1}
    assert {name: words[BY_NAME[name].offset // 4] for name in expected} == expected
    columns = words[H.offset // 4 :][:64]
    assert all(syndrome(columns, masked(code, mask, mask)) == mask for mask in range(0, 8192, 99))


@pytest.mark.parametrize("compiler", [("gcc", "-std=c99"), ("g++", "-std=c++11")])
@pytest.mark.parametrize(
    "spec",
    [
        "polar:64,40",
        "ccsds:128,64",
        "crc:48,32,name=CRC-16/KERMIT,parity=odd,nrzi=1",
        "crc:63,56,poly=0xc5,xorout=0x7f,filler=1",
        "crc:61,21,poly=0x10004820009,xorout=0xfffffffffe",
    ],
)
def test_a_table_loads_all_that_its_code_sets(spec, compiler, tmp_path):
    config, code = customised(PRESETS["gcdwide"], {"codes": 2}), make_code(spec)
    assert main(["code", spec, "--brief", "--header", str(tmp_path / "2nd try.h")]) == 0
    source = """#include "2nd try.h"
    int main(void) {
        static uint32_t memory[ORBGRAND_ADDRESS_SPAN / 4];
        static const orbgrand_table tables[] = {CODE_2ND_TRY_TABLE, CODE_2ND_TRY_TABLE_HARD};
        const orbgrand_device core = orbgrand_at(memory, 0);
        for (int i = 0; i < 2; i++)
            if (orbgrand_load(&core, 1, &tables[i]) || !fwrite(memory, sizeof memory, 1, stdout))
                return 1;
        return 0;
    }
    """
    memories = np.frombuffer(run_c(config, source, tmp_path, compiler), "<u4").reshape(2, -1)
    for words, order in zip(memories.astype(np.uint64), ("basic", "flips"), strict=True):
        n, held = code.linear.n, {name: words[r.offset // 4] for name, r in BY_NAME.items()}
        rule = settings_for(config, code, Options(decoder="gcd", order=order))["rule"]
        assert [held[name] for name in ("n", "k", "rule", "code")] == [n, code.k, rule, 1]
        assert bool(held["mode"] & BY_NAME["mode"].mask("by_flips")) == (order == "flips")
        columns = words[H.offset // 4 :][:n] | words[H_HIGH.offset // 4 :][:n] << 32
        for word in (code.g ^ code.offset)[:, :n]:
            assert np.bitwise_xor.reduce(columns[word == 1]) == (
                held["offset"] | held["offset_high"] << 32
            )


@pytest.mark.parametrize("keys", ["filler=1", "nrzi=1", "parity=odd", "parity=odd,nrzi=1"])
def test_a_code_keeps_its_words_when_its_masks_become_targets(keys, tmp_path, capsys):
    code = make_code(spec := f"crc:48,32,name=CRC-16/X-25,{keys}")
    mixed, words = Extras(code=code).code, code.g ^ code.offset
    assert not (code.linear.g @ mixed.linear.h.T % 2).any()
    assert (mixed.message(words) == code.message(words)).all()
    assert [target_for(mixed, mask) for mask in (1, 0x8000, 0x1234)] == [1, 0x8000, 0x1234]

    # The mask that `orbgrand code` advises makes up for all that an alist cannot hold.
    assert main(["code", spec, "--brief", "--out", str(tmp_path / "h.alist")]) == 0
    mask = int(capsys.readouterr().err.split()[-1], 16)
    added = frame_offsets(make_code(tmp_path / "h.alist"), mask, 1)
    assert not ((words ^ added) @ code.h.T % 2).any()


def test_a_table_that_cannot_be_written_leaves_no_file(tmp_path, capsys):
    files = ["--brief", "--out", str(tmp_path / "h.alist"), "--header"]
    assert main(["code", "ft8:174,77", *files, str(tmp_path / "t.h")]) == 2
    assert main(["code", "golay:24,12", *files, str(tmp_path / "h.alist")]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("others", [(), ("golay:24,12",)])
def test_a_built_in_crc_has_the_h_of_the_headers_functions(others, tmp_path, monkeypatch):
    exported = []
    monkeypatch.setattr(_files, "verilog", lambda ip: exported.append(ip) or "")
    monkeypatch.setattr(_files, "script", lambda ip: [])
    codes = [f"--code={spec}" for spec in (*others, "crc:26,16,poly=0x5b9,xorout=0x21")]
    assert main(["export", *codes, "--check-masks", "--out", str(tmp_path)]) == 0
    source = """int main(void) {
        for (unsigned i = 0; i < 26; i++)
            printf("%lu ", (unsigned long)orbgrand_crc_column(0x1B9, 10, 16, i));
        return !printf("%lu", (unsigned long)orbgrand_crc_offset(0x1B9, 10, 16, 0, 0x21, 0));
    }
    """
    *columns, offset = map(int, run_c(PRESETS["fast"], source, tmp_path).split())
    config, code = exported[0].config, exported[0].extras.codes[-1]
    assert list(h_words(config, code).values()) == columns
    assert setting_words(config, code, Options())["offset"] == offset


@pytest.mark.parametrize(
    ("lanes", "masks", "header", "frame"), [(1, False, 8, 36), (16, True, 16, 48)]
)
def test_the_header_of_a_buffer_is_as_the_datasheet_says(lanes, masks, header, frame, tmp_path):
    config = customised(PRESETS["gcd64"], {"llrs_per_beat": lanes, "check_masks": masks})
    listed = {name: int(offset) for offset, name, *_ in table("Buffers")[: 4 + masks]}
    claims = [f"offsetof(orbgrand_header, {name}) == {at}" for name, at in listed.items()]
    claims += [f"sizeof(orbgrand_header) == {header}", f"ORBGRAND_FRAME_BYTES(20 + 6) == {frame}"]
    source = f"#include <stddef.h>\nint main(void) {{ return !({' && '.join(claims)}); }}\n"
    assert run_c(config, source, tmp_path, extras=Extras(dma=True)) == b""


def syndrome(columns, word):
    return np.bitwise_xor.reduce(np.asarray(columns, np.uint32)[word == 1])


def masked(code, mask, seed):
    """A random frame, with `mask` on its check bits, the first of them highest."""
    word = code.encode(np.random.default_rng(seed).integers(0, 2, code.k))
    word[code.k :] ^= (mask >> np.arange(code.n - code.k)[::-1] & 1).astype(np.uint8)
    return word


@pytest.mark.parametrize(
    ("width", "poly", "init", "xorout", "reflect"),
    [
        (5, 0x05, 0x1F, 0x1F, 1),
        (10, 0x1B9, 0, 0, 0),
        (16, 0x0589, 0, 0x0001, 0),
        (24, 0x00065B, 0x123456, 0x00000B, 1),
        (32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, 1),
    ],
)
def test_c_and_python_give_the_syndromes_of_a_crcs_frames(
    width, poly, init, xorout, reflect, tmp_path
):
    k, config = 40, PRESETS["large"]
    source = f"""int main(void) {{
        for (unsigned i = 0; i < {k + width}; i++)
            printf("%lu ", (unsigned long)orbgrand_crc_column({poly}u, {width}, {k}, i));
        uint32_t offset = orbgrand_crc_offset({poly}u, {width}, {k}, {init}u, {xorout}u, {reflect});
        return !printf("%lu", (unsigned long)offset);
    }}
    """
    *columns, offset = map(int, run_c(config, source, tmp_path).split())
    keys = f"poly={1 << width | poly:#x},init={init:#x},xorout={xorout:#x},reflect={reflect}"
    code = make_code(f"crc:{k + width},{k},{keys}")
    python_columns = [column["checks"] for column in columns_for(code)]
    python_offset = settings_for(config, code, Options()).get("offset", 0)
    for mask in (0, 1, 0x16, (1 << width) - 2):
        word = masked(code, mask, seed=mask)
        assert syndrome(columns, word) == offset ^ mask
        assert syndrome(python_columns, word) == python_offset ^ target_for(code, mask)


def test_the_datasheets_crc_example_loads_that_crc(bch_table, tmp_path):
    source = f"""{listing("c")}
    int main(void) {{
        static uint32_t core[ORBGRAND_ADDRESS_SPAN / 4];
        stage_x25(core, 48);
        return !fwrite(core, sizeof core, 1, stdout);
    }}
    """
    words = np.frombuffer(run_c(PRESETS["fast"], source, tmp_path), "<u4")
    code, columns = make_code("crc:64,48,name=CRC-16/X-25"), words[H.offset // 4 :][:64]
    offset = words[BY_NAME["offset"].offset // 4]
    assert all(syndrome(columns, masked(code, 0, seed)) == offset for seed in range(20))
    assert all(int(column).bit_count() % 2 for column in columns)  # as PARITY_ROWS is from reset


def test_check_masks_widen_tuser_and_no_other_port():
    def widths(**changes):
        decoder = AxiDecoder(customised(PRESETS["small"], changes))
        Fragment.get(decoder, None)
        return {name: member.shape for name, member in decoder.signature.members.items()}

    assert widths(check_masks=True) == widths() | {"s_axis_tuser": 16 + 16}


def test_several_codes_add_tdest_to_every_stream_and_nothing_else():
    def widths(codes):
        config = customised(PRESETS["gcd64llr"], {"codes": codes, "check_masks": True})
        members = axi_members(config, Extras(message_stream=True))
        return {name: member.shape for name, member in members.items()}

    streams = ("s_axis", "m_axis", "m_axis_llr", "m_axis_message")
    assert widths(8) == widths(1) | {f"{stream}_tdest": 3 for stream in streams}
    assert widths(1)["m_axis_llr_tuser"] == widths(1)["s_axis_tuser"] == 16 + 16


@pytest.mark.parametrize("threshold", [1e-6, 0.01, 0.3, 0.9])
def test_the_datasheets_threshold_formula(threshold):
    settings = settings_for(PRESETS["fast"], make_code("hamming:7,4"), Options(threshold=threshold))
    scale = 2 ** Formats().log_fraction_bits
    assert settings["threshold"] == np.floor(scale * np.log2(threshold / (1 - threshold)))


def test_every_parameter_has_a_flag():
    assert {*_export._NAMES, "decoder"} == set(parameters(PRESETS["fast"]))  # set by --preset


def test_flags_change_the_preset(quick_verilog, tmp_path):
    flags = "--preset large --max-n 256 --llr-bits 6 --no-count-rom --out"
    assert main(["export", *flags.split(), str(tmp_path)]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"orbgrand{end}" for end in ENDINGS]
    changed = {"max_n": 256, "llr_bits": 6, "count_rom": False}
    banner = dict(re.findall(r"(\w+)=(\w+)", (tmp_path / "orbgrand.h").read_text()))
    assert banner == {k: str(v) for k, v in (parameters(PRESETS["large"]) | changed).items()}
    core = (tmp_path / "orbgrand.core").read_text()
    assert core.startswith("CAPI=2:\n")
    named = set(re.findall(r"orbgrand\w*\.\w+", core))
    assert named == {f"orbgrand{end}" for end in ENDINGS if end not in (".core", ".sdc")}


@pytest.mark.parametrize(
    ("flags", "limit", "remedy"),
    [
        ("--llr-bits 6", "±5.4", "--llr-fraction-bits 0"),
        ("--llr-bits 7", "±10.9", "--llr-fraction-bits 1"),
        ("--llr-bits 5 --llr-fraction-bits 0", "±10.4", "more --llr-bits"),
    ],
)
def test_a_short_llr_range_gets_a_warning(flags, limit, remedy, quick_verilog, tmp_path, capsys):
    assert main(["export", *flags.split(), "--out", str(tmp_path)]) == 0
    warning = capsys.readouterr().err
    assert re.fullmatch(f"orbgrand: warning: .* saturate at {limit},.*; use {remedy}\n", warning)


def test_the_flags_that_compare_prints_export_its_formats(quick_verilog, tmp_path, capsys):
    compare = "compare --code hamming:7,4 --ebn0 3 --frames 10 --exact-frames 0 --llr-bits 6,8"
    assert main(compare.split()) == 0
    printed = r"LLRs (\d+)/(\d+) \+ sums (\d+): orbgrand (export .*)"
    rows = re.findall(printed, capsys.readouterr().out)
    assert [row[:3] for row in rows] == [("6", "0", "8"), ("8", "2", "8")]
    for bits, fraction, sums, command in rows:
        assert main([*command.split(), "--out", str(tmp_path)]) == 0
        out, warnings = capsys.readouterr()
        widths = rf"llr_bits +{bits}\s+llr_fraction_bits +{fraction}\s+log_fraction_bits +{sums}"
        assert re.search(widths, out)
        assert not warnings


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
        *(
            (f"--name {name}", "not an identifier")
            for name in ("2fast", "a-b", "a$b", "_a", "a__b", "é")
        ),
        *((f"--name {name}", "is reserved") for name in ("module", "logic", "float", "small")),
        (f"--name {'a' * 49}", "at most 48"),
        ("--window 16", "add --in-order"),
        ("--in-order --window 0", "at least 4"),
        ("--in-order --window 24", "--window must be a power of two"),
        ("--in-order --window 8192", "--window must be a whole number from 4 to 4,096"),
        ("--threshold 0.1", "--threshold is for a code that is built in"),
        ("--max-queries 65536", "--max-queries is for a code that is built in"),
        ("--preset fast --decoder gcd", "preset fast runs the orbgrand decoder"),
        ("--code ebch:64,51 --max-n 32", "holds n <= 32"),
        ("--code ebch:64,51 --list-size 5", "list size 5 is above the core's 4"),
        ("--code rlc:300,290,seed=1", "the largest core holds"),
        ("--code product:ehamming:8,4", "give its component code"),
        ("--code golay:24,12 --code hamming:7,4 --preset fast", "this core holds 1; use"),
        ("--code golay:24,12 --code hamming:7,4 --codes 1", "--codes is 1, but 2 are given"),
        ("--code golay:24,12 " * 17, "17 codes are given, but this core holds 16"),
        ("--code golay:24,12 --code polar:32,16 --message-stream", "polar:32,16 is neither"),
        ("--dma --message-stream", "drop --message-stream"),
        ("--dma --preset gcd64llr", "drop --dma or the bit LLRs"),
        ("--dma --tag-bits 32", "--tag-bits is at most 31"),
        ("--route --clock nan", "from 1 to 400 MHz"),
        ("--route --seed -1", "the seed must be"),
    ],
)
def test_bad_flags_get_one_line_and_no_files(flags, cause, tmp_path, capsys):
    assert main(["export", *flags.split(), "--out", str(tmp_path / "ip")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--in-order", {"WINDOW": 256, "FIXED_CODE": 0, "MESSAGE_STREAM": 0}),
        ("--in-order --preset small --message-stream", {"WINDOW": 0, "MESSAGE_STREAM": 1}),
        ("--code bch:31,21", {"MAX_N": 32, "MAX_CHECKS": 10, "N_RESET": 31, "FIXED_CODE": 1}),
        (
            "--code ebch:128,113 --list-size 2",
            {"MAX_N": 128, "LIST_SIZE_RESET": 2, "MODE_RESET": 1},
        ),
        ("--code hamming:7,4 --decoder gcd", {"MAX_N": 32, "DECODER": 1, "MODE_RESET": 0}),
        ("--code bch:31,21 --preset gcd64 --bit-llrs", {"MODE_RESET": 32, "LIST_SIZE_RESET": 4}),
        ("--code bch:31,21 --max-n 64 --threshold 0.5", {"MAX_N": 64, "THRESHOLD_RESET": 0}),
        (
            "--code bch:127,120 --code golay:24,12 --code hamming:7,4 --dma",
            {"MAX_N": 128, "MAX_CHECKS": 12, "CODES": 4, "DECODER": 1, "FIXED_CODE": 0, "DMA": 1},
        ),
        ("--code golay:24,12 --codes 2", {"CODES": 2, "FIXED_CODE": 0}),
        ("--preset gcdsmall", {"CODES": 8, "DMA": 0}),
    ],
)
def test_the_wrappers_flags_reach_the_header(flags, expected, quick_verilog, tmp_path):
    assert main(["export", *flags.split(), "--out", str(tmp_path)]) == 0
    macros = dict(
        re.findall(r"#define ORBGRAND_(\w+) +(\w+)u", (tmp_path / "orbgrand.h").read_text())
    )
    assert {name: int(macros[name], 0) for name in expected} == expected


@pytest.mark.parametrize("compiler", [("gcc", "-std=c99"), ("g++", "-std=c++11")])
def test_one_program_holds_the_drivers_of_two_cores(compiler, quick_verilog, tmp_path):
    for flags in ("--name rx --max-n 16", "--name Link_2 --code ebch:32,21"):
        assert main(["export", *flags.split(), "--out", str(tmp_path)]) == 0
    source = """#include "rx_driver.h"
    #include "Link_2_driver.h"
    int main(void) {
        static uint32_t registers[RX_ADDRESS_SPAN / 4];
        rx_device one = rx_at(registers, 0);
        Link_2_device other = Link_2_at(registers, 0);
        return RX_MAX_N != 16 || LINK_2_MAX_N != 32 || rx_probe(&one) != RX_ERROR_WRONG_CORE ||
               Link_2_set(&other, LINK_2_REG_N, 8) != LINK_2_ERROR_NOT_WRITTEN;
    }
    """
    run_c(PRESETS["fast"], source, tmp_path, (*compiler, "rx_driver.c", "Link_2_driver.c"))


def test_the_constraints_have_the_clock_and_every_input(quick_verilog, tmp_path):
    assert main(["export", "--preset", "gcd64", "--message-stream", "--out", str(tmp_path)]) == 0
    text = (tmp_path / "orbgrand.sdc").read_text()
    assert "create_clock -name aclk -period 10.000 [get_ports aclk]" in text
    delayed = re.search(r"set_input_delay .* \[get_ports \{(.*)\}\]", text)[1].split()
    assert {"aresetn", "s_axis_tdata[*]", "m_axis_message_tready"} <= set(delayed)
    assert len(delayed) == 17


def test_a_failure_leaves_an_earlier_export_whole(quick_verilog, tmp_path, monkeypatch):
    def contents():
        return {path.name: path.read_text() for path in tmp_path.iterdir()}

    def interrupt(ip):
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
