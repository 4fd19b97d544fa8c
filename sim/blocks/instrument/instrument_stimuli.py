"""What the benches of the instrument's blocks share."""

import numpy as np

from orbgrand import CoreConfig, make_code
from orbgrand._instrument import OddsBins, Trial
from orbgrand_hw._instrument import table_writes

# Only the sizes of the ports matter here. WIDE has the beats of gcd64.
NARROW = CoreConfig(max_n=32, llrs_per_beat=4, slots=8)
WIDE = CoreConfig(llrs_per_beat=16, slots=8)
BINS = OddsBins(NARROW.formats, [0.1, 0.5])
TAGS = 32


def trial(spec, ebn0_db=3, channel="awgn"):
    return Trial(make_code(spec), ebn0_db, 1, channel, NARROW.formats, BINS)


def number(word):
    return sum(bit << place for place, bit in enumerate(np.asarray(word).tolist()))


async def load(bench, config, point, *ports):
    """Write a trial's tables to these ports."""
    writes = table_writes(config, point)
    for port in ports:
        await getattr(bench, port).send(writes[port])
    await bench.cycles(3)


async def through(bench, inputs, *outputs):
    """Set plain ports from a dict a cycle, and return the named outputs, `latency` later."""
    seen = []
    for values in [*inputs, *[{}] * bench.component.latency]:
        for name, value in values.items():
            getattr(bench, name).set(value)
        await bench.cycles(1)
        seen.append([getattr(bench, name).get() for name in outputs])
    return seen[bench.component.latency :]
