"""Record the newest of `RELEASES` in `stored/COMMIT/`. To add a release:

1. Append it to `RELEASES` in releases.py, with cases for what it brought. Its inputs and its
   serial sessions are chosen below.
2. If it has firmware, write the program as `stored/COMMIT/firmware-BUILD/receiver.c`.
3. While the packages are still as that commit has them, run

       PYTHONPATH=sim:sim/core python tests/release/record_release.py

The script uses private modules, so it suits one release at a time. The git history has it as it
ran for each. Never make the files again to get a test to pass: they stand for what users hold.
"""

import json
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from unittest import mock

import numpy as np
import release_surface as surface
import serial
from release_surface import store
from releases import RELEASES, SURE, gcd_arithmetic

from harness.serving import serving
from orbgrand import PRESETS, CoreConfig, Options, make_code, transmit
from orbgrand_boards._host.driver import Driver
from orbgrand_boards._protocol import link_result
from orbgrand_cli import main
from orbgrand_sim._campaign import ErrorRates, OnChipRates
from orbgrand_sim._simulators import VirtualBoard, virtual_identity
from test_released_bench import bench_columns

RELEASE, ROOT = RELEASES[-1], Path(__file__).parents[2]
STORED = RELEASE.folder


def record_interfaces(scratch):
    store(STORED / "python.json", surface.python_names())
    (STORED / "objects.pickle").write_bytes(pickle.dumps(surface.objects()))
    store(STORED / "flags.json", surface.command_flags())
    builds = [*PRESETS, "fast+check_masks"]
    store(STORED / "ports.json", {build: surface.decoder_ports(build) for build in builds})
    store(STORED / "payloads.json", {build: surface.decoder_payloads(build) for build in builds})
    for name, flags in RELEASE.exports.items():
        store(STORED / f"{name}.json", surface.exported(flags, scratch / name))


def record_decodings():
    arrays = {}
    for case, (spec, ebn0_db, _, _) in enumerate(RELEASE.seeded):
        sent, llrs = transmit(make_code(spec), ebn0_db, RELEASE.frames, seed=case)
        arrays |= {f"sent{case}": sent, f"llrs{case}": llrs.astype(np.float16)}
    for name, _, result in surface.seeded_decodings(RELEASE, lambda case: arrays[f"llrs{case}"]):
        for field in ("codeword", "message", "queries", "p_error"):
            arrays[f"{name}_{field}"] = getattr(result, field)
        # A correction must be free to mend a wrong word.
        sent, sure = arrays[re.sub(r"\D+", "sent", name)], result.p_error < SURE
        assert (result.codeword == sent)[sure].all(), name
    np.savez_compressed(STORED / "seeded.npz", **arrays)


def record_decode_files():
    sent, inputs = {}, {}
    for name, spec, ebn0_db in [
        ("llrs.npy", "ebch:16,11", 0.5),
        ("llrs-product.npy", "product:ehamming:8,4", 2),
        ("llrs-hard.npy", "golay:24,12", 4),
        ("llrs-mask.npy", "crc:24,16,name=CRC-8/ROHC", 4),
    ]:
        sent[name], llrs = transmit(make_code(spec), ebn0_db, 6, seed=4)
        inputs[name] = llrs.astype(np.float32)
    inputs["llrs-hard.npy"] = (inputs["llrs-hard.npy"] < 0).astype(np.uint8)
    mask = np.pad(np.unpackbits(np.uint8(0x5A)), (16, 0))
    inputs["llrs-mask.npy"] *= 1 - 2.0 * mask
    sent["llrs-mask.npy"] ^= mask
    for name, values in inputs.items():
        np.save(STORED / name, values)
    for name, (llrs, flags) in RELEASE.decodes.items():
        for suffix in ("csv", "npz"):
            out = STORED / f"decode-{name}.{suffix}"
            assert main(["decode", str(STORED / llrs), *flags.split(), f"--out={out}"]) == 0
        result = np.load(out)
        assert (result["codeword"] == sent[llrs])[result["p_error"] < SURE].all(), name


def interrupted(kind):
    """Press Ctrl-C a little way into the second point."""
    measure = kind.measure

    def until_ctrl_c(self, first, count, events):
        if self.ebn0_db == 4 and first > 70:
            raise KeyboardInterrupt
        return measure(self, first, min(count, 64), events)

    return mock.patch.object(kind, "measure", until_ctrl_c)


def record_campaigns(scratch):
    for name, flags in RELEASE.campaigns.items():
        whole, part = scratch / f"{name}-whole", scratch / f"{name}-part"
        assert main(["simulate", *flags.split(), f"--out={whole}"]) == 0
        with interrupted(ErrorRates), interrupted(OnChipRates):
            assert main(["simulate", *flags.split(), f"--out={part}"]) == 130
        shutil.copy(whole / "results.csv", STORED / f"campaign-{name}-whole.csv")
        shutil.copy(whole / "results.json", STORED / f"campaign-{name}-whole.json")
        shutil.copy(part / "results.json", STORED / f"campaign-{name}-unfinished.json")
        if "--on-chip" in flags:
            shutil.copy(whole / "calibration.csv", STORED / f"campaign-{name}-calibration.csv")


def record_tables(scratch):
    columns = {"bench.csv": bench_columns(RELEASE, scratch)}
    for name in sorted(RELEASE.tables.keys() - columns.keys()):
        columns[name] = surface.table_columns(RELEASE.tables[name], scratch / name)
    store(STORED / "columns.json", columns)


def record_report(scratch):
    assert main(["build", "icebreaker", "--out", str(scratch / "board")]) == 0
    shutil.copy(scratch / "board" / "report.json", STORED)


@contextmanager
def recording(board, preset, link, on_chip=False):
    """Give a port for a host to use. Afterwards, put its requests to the board one by one."""
    identity = replace(virtual_identity(board, preset, on_chip), **link)
    session = {"board": board, "preset": preset if isinstance(preset, str) else asdict(preset)}
    session["link"], writes, write = link, [], serial.Serial.write

    def tapped(self, data):
        if data.startswith(surface.RESTART):
            writes.clear()
        writes.append(data)
        return write(self, data)

    with closing(VirtualBoard(identity)) as virtual, serving(virtual) as name:
        with mock.patch.object(serial.Serial, "write", tapped):
            yield name, session
        with serial.Serial(name, timeout=60) as port:
            session["exchanges"] = [[sent.hex(), surface.ask(port, sent).hex()] for sent in writes]


def decoding_session(board, preset, link, **more):
    code, options = "ebch:16,11", {"list_size": 2, "max_queries": 24, "threshold": 0.37} | more
    with recording(board, preset, link) as (port, session), closing(Driver(port)) as host:
        config = host.config
        llr_codes = config.formats.quantise(np.load(STORED / "llrs.npy"))
        llr_codes[0, 0] = -128  # the escape byte
        host.configure(make_code(code), Options(**options))
        output = asdict(host.decode(llr_codes))
        outcome = asdict(host.replay(llr_codes[:3], 2)) if host.identity.replay_beats else None
    return {
        "code": code,
        "options": options,
        "llr_codes": llr_codes.tolist(),
        "result_fields": {name: [f.offset, f.width] for name, f in link_result(config)},
        "bit_llr_bytes": llr_codes.shape[1] * options.get("bit_llrs", 0),
        "output": {name: array.tolist() for name, array in output.items() if array is not None},
        "outcome": outcome,
    } | session


def counting_session(preset, scratch):
    # It stops on its frames, and they are few, so the host asks for one run whatever the timing.
    command = (
        "simulate --on-chip --engine board --code ebch:16,11 --ebn0 2 --max-queries 12 "
        "--threshold 0.1 --errors 1000 --max-frames 60 --seed 5 --workers 1"
    )
    with recording("ulx3s", preset, {}, on_chip=True) as (port, session):
        assert main([*command.split(), f"--port={port}", f"--out={scratch}"]) == 0
    (point,) = json.loads((scratch / "results.json").read_text())["checkpoint"]
    return {"command": command, "checkpoint": point} | session


def record_sessions(scratch):
    # Designs that other tests compile too.
    limits = {"max_n": 16, "max_checks": 13, "max_list_size": 2, "llrs_per_beat": 2}
    least = {"engines": 1, "lanes": 2, "count_rom": False, "accumulators": 1, "cells": 1}
    tiny, replay = CoreConfig(**limits, **least, slots=2), {"replay_beats": 64}
    gcd = replace(PRESETS["gcd64llr"], max_n=32, max_checks=6, llrs_per_beat=4, lanes=4, slots=16)
    # No two switches of MORE_SETTINGS are alike in all of the sessions, so a swap shows.
    soft = {"decoder": "gcd", "bit_llrs": True}
    sessions = {
        "replay": decoding_session("ulx3s", tiny, replay | {"buffer_bytes": 64}, noise_prior=0.1),
        "gcd-flips": decoding_session("ulx3s", gcd, replay, **soft, order="flips"),
        "gcd-extrinsic": decoding_session(
            "ulx3s", gcd, replay, **soft, extrinsic=True, llr_gain=0.6, noise_prior=0.01
        ),
        "instrument": counting_session(tiny, scratch / "instrument"),
    }
    store(STORED / "serial.json", sessions)


def record_firmware(scratch):
    for build, flags in RELEASE.firmware.items():
        assert main(["export", *flags.split(), f"--out={scratch / build}"]) == 0
        for name in ("orbgrand.h", "orbgrand_driver.h", "orbgrand_driver.c"):
            shutil.copy(scratch / build / name, STORED / f"firmware-{build}")
    bench = [sys.executable, "-m", "pytest", "-q", "sim/axi/record_firmware.py"]
    subprocess.run(bench, cwd=ROOT, check=True)


if __name__ == "__main__":
    packages = ["model", "hw", "boards", "cli", "sim/orbgrand_sim"]
    if subprocess.run(["git", "diff", "--quiet", RELEASE.commit, *packages], cwd=ROOT).returncode:
        sys.exit(f"the packages are not those of {RELEASE}; check them out first")
    if any(STORED.glob("*.json")):
        sys.exit(f"{RELEASE} has been recorded; a new release needs an entry in releases.py")
    assert RELEASE.gcd_arithmetic == gcd_arithmetic()
    STORED.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        record_decodings()
        record_decode_files()
        record_campaigns(Path(folder))
        record_sessions(Path(folder))
        record_firmware(Path(folder))
        record_interfaces(Path(folder))
        record_tables(Path(folder))
        record_report(Path(folder))
