"""The CPU time of the two compiled decoders on the same frames, for docs/performance.md.

Prints a Markdown table, and exits 1 if GCD has less than half of ORBGRAND's speed at 3 or 4 dB.
"""

import sys
import time
from functools import partial

from orbgrand import Formats, Options, make_code, transmit
from orbgrand._decoders.compiled import decode_fixed_compiled, decode_float_compiled

CODE, POINTS, HELD_TO_TARGET, TARGET = "ebch:64,51", (2, 3, 4, 6), (3, 4), 0.5
BATCHES, BATCH, REPEATS = 8, 2048, 15


def microseconds(ebn0_db: float) -> dict[tuple[str, str], float]:
    """Return the least time a frame, by engine and decoder. They take turns, to share the load."""
    code, formats = make_code(CODE), Formats()
    llrs = transmit(code, ebn0_db, BATCHES * BATCH, seed=1)[1].reshape(BATCHES, BATCH, -1)
    engines = {
        "float": (decode_float_compiled, llrs),
        "fixed": (partial(decode_fixed_compiled, formats=formats), formats.quantise(llrs)),
    }
    least: dict[tuple[str, str], float] = {}
    for _ in range(REPEATS):
        for engine, (decode, batches) in engines.items():
            for options in (Options(), Options(decoder="gcd")):
                start = time.process_time()
                for batch in batches:
                    decode(batch, code, options)
                taken = (time.process_time() - start) * 1e6 / (BATCHES * BATCH)
                key = engine, options.decoder
                least[key] = min(taken, least.get(key, taken))
    return least


def main() -> int:
    print("| Eb/N0 | engine | orbgrand, µs a frame | gcd | speed of gcd |\n|---|---|---|---|---|")
    missed = False
    for ebn0_db in POINTS:
        times = microseconds(ebn0_db)
        for engine in ("float", "fixed"):
            paper, gcd = times[engine, "orbgrand"], times[engine, "gcd"]
            print(f"| {ebn0_db} dB | {engine} | {paper:.2f} | {gcd:.2f} | {paper / gcd:.2f} |")
            missed |= ebn0_db in HELD_TO_TARGET and paper / gcd < TARGET
    return missed


if __name__ == "__main__":
    sys.exit(main())
