"""How the files in `stored/` were made. It ran once, on the code of release 0.1.0 (fb4e585):

    git worktree add ../released fb4e585 && make -C ../released install
    ../released/.venv/bin/orbgrand build icebreaker --out ../released/ice
    ../released/.venv/bin/python tests/release/record_release.py ../released/ice/report.json

It uses that release's private modules, so it fails on later code. Never make the files again to
get a test to pass: they stand for what users hold.
"""

import json
import shutil
import sys
import tempfile
import threading
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from unittest import mock

import numpy as np
import release_surface as surface
import serial
from orbgrand_boards._connection import Connection
from orbgrand_boards._driver import Driver
from orbgrand_hw._ports import result_layout
from orbgrand_sim._campaign._error_rates import ErrorRates
from orbgrand_sim._virtual_board import VirtualBoard, virtual_identity
from release_surface import STORED

from orbgrand import PRESETS, CoreConfig, Options, make_code, transmit
from orbgrand_cli import main


def store(name, value):
    """Write JSON with one line for each entry of the second level."""

    def spell(item, depth):
        if depth == 2 or not isinstance(item, dict):
            return json.dumps(item)
        lines = (f"{' ' * depth} {json.dumps(k)}: {spell(v, depth + 1)}" for k, v in item.items())
        return "{\n" + ",\n".join(lines) + "\n" + " " * depth + "}"

    (STORED / name).write_text(spell(value, 0) + "\n")


def record_interfaces(scratch):
    store("python.json", surface.python_names())
    store("flags.json", surface.command_flags())
    store("ports.json", {preset: surface.decoder_ports(preset) for preset in PRESETS})
    store("payloads.json", {preset: surface.decoder_payloads(preset) for preset in PRESETS})
    assert main(["export", "--out", str(scratch)]) == 0
    store("export.json", surface.exported(scratch))


def record_decodings():
    arrays = {}
    for case, (spec, ebn0_db, _, _) in enumerate(surface.SEEDED):
        sent, llrs = transmit(make_code(spec), ebn0_db, surface.FRAMES, seed=case)
        arrays |= {f"sent{case}": sent, f"llrs{case}": llrs.astype(np.float16)}
    for name, result in surface.seeded_decodings(lambda case: arrays[f"llrs{case}"]):
        for field in ("codeword", "message", "queries", "p_error"):
            arrays[f"{name}_{field}"] = getattr(result, field)
    np.savez_compressed(STORED / "seeded.npz", **arrays)

    np.save(STORED / "llrs.npy", transmit(make_code("ebch:16,11"), 0, 10, seed=4)[1])
    for engine, flags in surface.DECODES.items():
        for suffix in ("npz", "csv"):
            out = STORED / f"decode-{engine}.{suffix}"
            assert main(["decode", str(STORED / "llrs.npy"), *flags.split(), f"--out={out}"]) == 0


def record_campaigns(scratch):
    measure = ErrorRates.measure

    def until_ctrl_c(self, first, count, events):
        if self.ebn0_db == 4 and first > 70:
            raise KeyboardInterrupt
        return measure(self, first, min(count, 64), events)

    for name, flags in surface.CAMPAIGNS.items():
        whole, part = scratch / f"{name}-whole", scratch / f"{name}-part"
        assert main(["simulate", *flags.split(), f"--out={whole}"]) == 0
        with mock.patch.object(ErrorRates, "measure", until_ctrl_c):
            assert main(["simulate", *flags.split(), f"--out={part}"]) == 130
        shutil.copy(whole / "results.csv", STORED / f"campaign-{name}-whole.csv")
        shutil.copy(whole / "results.json", STORED / f"campaign-{name}-whole.json")
        shutil.copy(part / "results.json", STORED / f"campaign-{name}-unfinished.json")


def record_session(board, preset, link):
    """Let the host decode and replay, then put its requests to the board one by one."""
    identity = replace(virtual_identity(board, preset), **link)
    code, options = "ebch:16,11", {"list_size": 2, "max_queries": 24, "threshold": 0.37}
    llr_codes = identity.config.formats.quantise(np.load(STORED / "llrs.npy"))
    llr_codes[0, 0] = -128  # the escape byte
    writes, write, stop = [], Connection._write, threading.Event()

    def tapped(self, data):
        if data.startswith(surface.RESTART):
            writes.clear()
        writes.append(data)
        write(self, data)

    with closing(VirtualBoard(identity)) as virtual:
        server = threading.Thread(target=virtual.serve, args=(stop,), daemon=True)
        server.start()
        with mock.patch.object(Connection, "_write", tapped), closing(Driver(virtual.port)) as host:
            host.configure(make_code(code), Options(**options))
            output = host.decode(llr_codes)
            outcome = asdict(host.replay(llr_codes[:3], 2)) if identity.replay_beats else None
        with serial.Serial(virtual.port, timeout=60) as port:
            exchanges = [[sent.hex(), surface.ask(port, sent).hex()] for sent in writes]
        stop.set()
        server.join()
    return {
        "board": board,
        "preset": preset if isinstance(preset, str) else asdict(preset),
        "link": link,
        "code": code,
        "options": options,
        "llr_codes": llr_codes.tolist(),
        "result_fields": {name: [f.offset, f.width] for name, f in result_layout(identity.config)},
        "output": {name: array.tolist() for name, array in asdict(output).items()},
        "outcome": outcome,
        "exchanges": exchanges,
    }


def record_sessions():
    limits = {"max_n": 16, "max_checks": 13, "max_list_size": 2, "llrs_per_beat": 2}
    least = {"engines": 1, "lanes": 2, "count_rom": False, "accumulators": 1, "cells": 1}
    custom, link = CoreConfig(**limits, **least, slots=2), {"buffer_bytes": 64, "replay_beats": 64}
    sessions = {
        "small": record_session("icebreaker", "small", {}),
        "replay": record_session("ulx3s", custom, link),
    }
    store("serial.json", sessions)


if __name__ == "__main__":
    shutil.copy(sys.argv[1], STORED / "report.json")
    with tempfile.TemporaryDirectory() as folder:
        record_decodings()
        record_campaigns(Path(folder))
        record_interfaces(Path(folder))
        record_sessions()
