"""Long proofs, by trying every case."""

from functools import partial

import pytest

from exhaustive import try_every_choice
from long_harnesses import CoreHarness, FullQueueHarness
from orbgrand_hw._lib import checking_rules

HARNESSES = {
    "full_queue64": partial(FullQueueHarness, 64),
    "core_any_llrs": partial(CoreHarness, first=12, signs=4, limit=1),
    "core_any_timing": partial(CoreHarness, signs=4, limit=2, gap=7, stall=2),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HARNESSES)
def test_every_choice_holds_and_some_reach_the_goals(name, tmp_path, simulate):
    verdict = try_every_choice(HARNESSES[name](), tmp_path)
    if verdict.failing:
        # Amaranth's simulator names the Assert, and can write the waveform.
        harness = HARNESSES[name]()
        choice = harness.choice.shape().from_bits(verdict.failing[0])
        print("fails for", {field: choice[field] for field in choice.shape().members})

        async def replay(ctx):
            ctx.set(harness.choice, choice)
            await ctx.tick().repeat(harness.cycles)

        with checking_rules():
            simulate(harness, replay)
    assert verdict.failing == []
    assert verdict.unreached == []
