import pytest

from harness import Block, simulates
from instrument_stimuli import NARROW, load, number, trial
from orbgrand._instrument import MAX_RUN
from orbgrand_hw._instrument import run_writes
from orbgrand_hw._instrument.word_walk import WordWalk

pytestmark = simulates(Block(WordWalk, NARROW))


@pytest.mark.parametrize("stall", [0, 0.7])
async def test_the_words_are_the_models_across_every_carry(bench, stall):
    point, words = trial("ebch:32,26"), bench.o.collect(stall)
    await load(bench, NARROW, point, "words")
    runs = [(5 * MAX_RUN + (1 << ones) - 2, 4) for ones in range(1, 31)]
    for first, frames in [(0, 1), (0, 40), *runs, (MAX_RUN - 3, 3)]:
        writes = run_writes(NARROW, point, first, frames)
        await bench.words.send(writes["words"])
        await bench.plan.send(writes["plan"])
        await bench.cycles(3)
        bench.running.set(1)
        await bench.until(bench.finished.get, quiet=8)
        bench.running.set(0)
        assert words == [number(point.word(first + frame)) for frame in range(frames)]
        words.clear()
