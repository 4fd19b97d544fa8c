"""The mass of a frame's being only noise."""

from dataclasses import replace

import numpy as np

from harness import Block, simulates
from harness.stimuli import COMPACT, CONFIG, ODD, SIZES, N, ranked_beats
from orbgrand import Formats, Options
from orbgrand_hw import settings_for
from orbgrand_hw._orbgrand.sizes import OrbgrandSizes
from orbgrand_hw._orbgrand.soft_output.noise_mass import NoiseMass

# Here even the padding has a growth, which must not count.
NARROW = OrbgrandSizes(replace(CONFIG, formats=Formats(llr_bits=4, llr_fraction_bits=1)))
STYLES = {"pipelined": SIZES, "compact": COMPACT, "narrow": NARROW}
pytestmark = simulates(**{name: Block(NoiseMass, s, s.term) for name, s in STYLES.items()})


async def test_the_mass_is_the_prior_odds_times_that_of_all_patterns(bench):
    config = bench.component._sizes.config
    formats, one = config.formats, 1 << config.formats.log_fraction_bits
    bench.settings.set(settings_for(config, ODD, Options(noise_prior=0.2)))
    await bench.cycles(4)
    every = np.resize(np.arange(formats.llr_max + 1), (10, ODD.n))
    frames = np.vstack([every, np.zeros(ODD.n, int)])
    beats = [
        beat | {"slot": number % config.slots}
        for number, frame in enumerate(frames)
        for beat in ranked_beats(
            [*frame, *[formats.llr_max] * (N - ODD.n)], range(N), config.llrs_per_beat
        )
    ]
    masses = await bench.exchange(beats, len(frames))
    growth = np.rint(one * np.log2(1 + np.exp(-frames * formats.llr_step))).sum(axis=1)
    assert [mass.value for mass in masses] == list(growth - one * (2 + ODD.n - ODD.k))
    assert [mass.slot for mass in masses] == [slot % config.slots for slot in range(len(frames))]
