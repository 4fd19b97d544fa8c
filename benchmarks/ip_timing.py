"""Latency and cycles a frame for docs/performance.md, and the cost of --in-order (datasheet.md).

The cycles are those of the compiled core. The reorder buffer is a model around it, which holds the
input back as the RTL's does, so that one compilation serves for every window.
"""

import argparse
import ctypes

import numpy as np

from orbgrand import PRESETS, Options, make_code, transmit
from orbgrand._decoders.config import options_on
from orbgrand_boards._export import usual_window
from orbgrand_hw._frame import result_layout
from orbgrand_sim._simulators.compiled_core import CompiledCore

CODES = {64: "ebch:64,51", 128: "ebch:128,113"}
PORTS = 2  # the cycles that the AXI ports add
# From a frame's last result until its place can be taken again, and the new frame enters the core.
TURNAROUND = 12


class WindowedCore(CompiledCore):
    """A frame may enter only once the frame `window` before it has left the buffer, in order."""

    window = 0

    def _finish(self, run, frames, last_bit):
        if not self.window:
            return super()._finish(run, frames, last_bit)
        layout, beats = result_layout(self.config), run.beat_count // frames
        size, done, seen = -(-layout.size // 8), {}, 0
        oldest, free_at = 0, 0
        while run.frames_done < frames:
            run.beat_count = min(oldest + self.window, frames) * beats
            self._instance.call("core_run", ctypes.byref(run), frames, 1, last_bit)
            if run.received > seen:
                row = int.from_bytes(ctypes.string_at(run.results + seen * size, size), "little")
                result, seen = layout.from_bits(row), seen + 1
                if result.last:
                    done[result.tag] = (run.cycle + TURNAROUND, max(result.found, 1))
            if oldest in done and run.cycle >= max(done[oldest][0], free_at):
                oldest, free_at = oldest + 1, run.cycle + done[oldest][1]
        return None


def overtaking(trace):
    """The most later frames that left before any one frame."""
    return max(int((trace.left[at + 1 :] < left).sum()) for at, left in enumerate(trace.left))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("preset", choices=PRESETS)
    parser.add_argument("--frames", type=int, default=10_000)
    parser.add_argument("--windows", type=int, nargs="*", help="default: the export's")
    args = parser.parse_args()
    config = PRESETS[args.preset]
    core, code = WindowedCore(config), make_code(CODES[config.max_n])

    def frames(ebn0_db, count):
        return config.formats.quantise(transmit(code, ebn0_db, count, 1)[1])

    print(f"{args.preset}, {code.name}")
    core.configure(code, options_on(config, Options()))
    for ebn0_db in (3, 4, 5.5) if config.slots > 1 else ():
        llrs, core.window = frames(ebn0_db, args.frames), 0
        free = core.run(llrs)
        line = f"{ebn0_db} dB: {free.cycles / len(llrs):.2f} cycles a frame, overtaken by"
        line += f" {overtaking(free)}"
        for core.window in args.windows or [usual_window(config)]:
            cycles = core.run(llrs).cycles
            lost = 1 - free.cycles / cycles
            line += f"; window {core.window}: {cycles / len(llrs):.2f}, {lost:.1%} lost"
        print(line, flush=True)

    core.window = 0
    for size in range(1, config.max_list_size + 1):
        core.configure(code, options_on(config, Options(list_size=size)))
        alone = [core.run(llrs[None]).cycles + PORTS for llrs in frames(5.5, 21)]
        # The slope, without the cycles that fill and empty the core.
        count = max(args.frames // 10, 4 * config.slots)
        left = np.sort(core.run(frames(5.5, count)).left)[count // 10 : -(count // 10)]
        print(
            f"list of {size}, 5.5 dB: latency when empty {min(alone)} least, {np.median(alone):.0f}"
            f" median; {(left[-1] - left[0]) / (len(left) - 1):.1f} cycles a frame",
            flush=True,
        )


if __name__ == "__main__":
    main()
