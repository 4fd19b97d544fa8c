"""From masses to each candidate's odds."""

import numpy as np
import pytest

from harness import Block, simulates
from harness.stimuli import FLOOR, FORMATS, SIZES
from orbgrand._decoders.orbgrand.reference import bit_accurate as model
from orbgrand_hw._orbgrand.soft_output.log_odds import LogOdds

pytestmark = simulates(Block(LogOdds, SIZES))


@pytest.mark.parametrize("noisy", [0, 1], ids=["no_noise", "noise"])
async def test_odds_equal_the_model_and_saturate(bench, noisy):
    bench.settings.set({"noise": noisy})
    rng, expected, masses = np.random.default_rng(1), [], []
    frames = [(np.sort(rng.integers(0, 40, s % 5)), rng.integers(-2000, 0)) for s in range(12)]
    frames += [([0], -FLOOR - 4000), ([600], 0), ([0, 700], -FLOOR - 4000)]
    for slot, (metrics, missing) in enumerate(frames):
        entries = [{"metric": int(m), "place": 3 - p} for p, m in enumerate(metrics)]
        listed = {"entries": entries, "found": len(metrics)}
        await bench.shortlist.send([{"slot": slot, "value": listed}])
        await bench.density.send([{"slot": slot, "value": int(missing) - 100 * slot}])
        noise = int(missing + rng.integers(-1000, 1000))
        await bench.noise.send([{"slot": slot, "value": noise}])
        if noisy:
            missing = model.log_add(FORMATS, np.array(missing), np.array(noise))
        masses.append({"slot": slot, "value": 100 * slot})
        if len(metrics):
            terms = np.append(-np.array(metrics) << FORMATS.cost_shift, missing)
            *wrong, against = model.odds_against(FORMATS, terms[None])[0]
            expected += [(slot, 3 - p, odds, -against) for p, odds in enumerate(wrong)]
        else:
            expected.append((slot, 0, FORMATS.odds_max, FORMATS.odds_max))
    verdicts = await bench.exchange(masses, len(expected))
    assert [(v.slot, v.place, v.odds_wrong, v.odds_missing) for v in verdicts] == expected
    assert sum(verdict.last for verdict in verdicts) == len(frames)
