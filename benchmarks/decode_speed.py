"""What `decode` pays for a code for each frame and for `--live`, for docs/protocols.md.

Prints Markdown tables. It exits 1 if a mixed file takes over 1.3 times the CPU time of its codes
apart, a live run over twice that of a plain one, or a live frame over 50 ms.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from orbgrand import make_code, transmit
from orbgrand_cli import main as orbgrand
from tables import heading, row

MODE_S = [f"crc:{n},{n - 24},poly=0x1fff409" for n in (56, 112)]
DMR = ["golay:20,8", "hamming:15,11", "ehamming:16,11", "bch:63,16"]
FRAMES, TEXT_FRAMES, REPEATS, EBN0_DB = 200_000, 20_000, 3, 5
WARMING, DEVIATION = 10, 0.33  # frames that are not timed, and the noise on AX.25's levels


def seconds(*runs: list[str]) -> list[float]:
    """Return the least CPU time of each list of commands, start-up aside. They take turns."""
    least = [float("inf")] * len(runs)
    with Path(os.devnull).open("w") as sink, redirect_stdout(sink), redirect_stderr(sink):
        for _ in range(REPEATS):
            for place, commands in enumerate(runs):
                start = time.process_time()
                for command in commands:
                    feed, _, flags = command.rpartition("|")
                    with subprocess.Popen(
                        feed.split() or ["true"], stdout=subprocess.PIPE, text=True
                    ) as pipe:
                        sys.stdin = pipe.stdout
                        if orbgrand(["decode", *flags.split(), "--decoder", "gcd"]):
                            raise SystemExit(f"this failed: {command}")
                least[place] = min(least[place], time.process_time() - start)
    return least


def save(name: str, rows: list[np.ndarray]) -> None:
    if name.endswith(".csv"):
        Path(name).write_text("".join(",".join(map(str, r.round(1).tolist())) + "\n" for r in rows))
    elif name.endswith(".bin"):
        np.concatenate(rows).astype("<f4").tofile(name)
    else:
        lengths = np.array(list(map(len, rows)))
        padded = np.zeros((len(rows), lengths.max()), np.float32)
        padded[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(rows)
        np.save(name, padded)


def mixed(specs: list[str], suffix: str) -> list[float]:
    """Return the time of the codes apart, and together."""
    frames = TEXT_FRAMES if suffix == ".csv" else FRAMES
    index = np.random.default_rng(0).integers(len(specs), size=frames)
    each = [transmit(make_code(spec), EBN0_DB, frames)[1] for spec in specs]
    np.savetxt("index.txt", index, "%d")
    save(f"all{suffix}", [each[number][frame] for frame, number in enumerate(index)])
    flags, apart = "--out r.npz" + " --raw float32" * (suffix == ".bin"), []
    for number, spec in enumerate(specs):
        save(f"{number}{suffix}", list(each[number][index == number]))
        apart.append(f"{number}{suffix} --code {spec} {flags}")
    codes = " ".join(f"--code {spec}" for spec in specs)
    return seconds(apart, [f"all{suffix} {codes} --code-index index.txt {flags}"])


def piped(suffix: str, flags: str) -> list[float]:
    """Return the time of a file, and of the same through a pipe."""
    frames = TEXT_FRAMES if suffix == ".csv" else FRAMES
    save(name := f"llrs{suffix}", list(transmit(make_code(MODE_S[1]), EBN0_DB, frames)[1]))
    flags += f" --code {MODE_S[1]}" + " --raw float32" * (suffix == ".bin")
    return seconds([f"{name} {flags}"], [f"cat {name} | - --live {flags}"])


def hdlc_rows() -> list[np.ndarray]:
    """Return the LLRs of stuffed NRZI frames, of 15 to 330 bytes and a CRC."""
    rng, rows = np.random.default_rng(0), []
    for k in 8 * rng.integers(15, 331, 60):
        word = make_code(f"crc:{k + 16},{k},name=X-25").encode(rng.integers(2, size=k))
        stuffed = "".join(map(str, word)).replace("11111", "111110")
        levels = np.cumprod([1, *(2 * int(bit) - 1 for bit in stuffed)])
        rows.append(2 * rng.normal(levels, DEVIATION) / DEVIATION**2)
    return rows


def delays(llrs: list[np.ndarray], code: str, *flags: str) -> np.ndarray:
    """Return the milliseconds from each frame's last value to its line."""
    command = [Path(sys.executable).with_name("orbgrand"), "decode", "-", "--live", "--code", code]
    with subprocess.Popen(
        [*command, "--decoder", "gcd", "--out", "r.npz", *flags],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        taken = []
        for number, frame in enumerate(llrs):
            text = (",".join(map(str, frame.round(1))) + "\n").encode()
            start = time.perf_counter()
            os.write(
                process.stdin.fileno(), frame.astype("<f4").tobytes() if "--raw" in flags else text
            )
            for _ in range(1 if number else 2):  # the heading comes first
                process.stdout.readline()
            taken.append(1000 * (time.perf_counter() - start))
    return np.array(taken)


def main() -> int:
    missed = False
    heading("A code for each frame", "codes", "file", "apart, s", "mixed", "ratio")
    for name, specs in {"Mode S": MODE_S, "DMR": DMR}.items():
        for suffix in (".bin", ".npy", ".csv"):
            apart, together = mixed(specs, suffix)
            row(name, suffix, f"{apart:.2f}", f"{together:.2f}", f"{together / apart:.2f}")
            missed |= together > 1.3 * apart
    heading("A file through --live", "file", "results", "plain, s", "live", "speed")
    for suffix in (".bin", ".csv"):
        for flags in ("", "--out r.npz"):
            plain, live = piped(suffix, flags)
            row(suffix, flags or "table", f"{plain:.2f}", f"{live:.2f}", f"{plain / live:.2f}")
            missed |= live > 2 * plain
    heading("From a frame to its line", "input", "median, ms", "longest")
    llrs, hdlc = list(transmit(make_code(MODE_S[1]), EBN0_DB + 2, 300)[1]), hdlc_rows()
    first, again = np.split(delays(2 * hdlc, "crc:any,name=X-25,nrzi=1", "--destuff"), 2)
    for name, taken in {
        "text": delays(llrs, MODE_S[1])[WARMING:],
        "float32": delays(llrs, MODE_S[1], "--raw", "float32")[WARMING:],
        "AX.25": again,
    }.items():
        row(name, f"{np.median(taken):.1f}", f"{taken.max():.1f}")
        missed |= taken.max() > 50
    row("AX.25 of new lengths", f"{np.median(first):.1f}", f"{first[WARMING:].max():.1f}")
    return int(missed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        sys.exit(main())
