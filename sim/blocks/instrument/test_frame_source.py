import cocotb
import numpy as np
import pytest

from harness import Block, simulates
from instrument_stimuli import NARROW, TAGS, load, number, trial
from orbgrand_hw._instrument.frame_source import FrameSource

pytestmark = simulates(Block(FrameSource, NARROW, TAGS))


@pytest.mark.parametrize("spec", ["rlc:3,1,seed=1", "golay:23,12", "ebch:32,26"])
async def test_the_frames_are_the_models_whatever_the_pauses(bench, spec):
    point, frames = trial(spec, 10, "rayleigh"), 30
    n, (words, llrs) = point.code.n, point.frames(1000, frames)
    beats = -(-n // NARROW.llrs_per_beat)
    bench.clear.set(1)
    await load(bench, NARROW, point, "alias")
    bench.clear.set(0)
    bench.last_beat.set(beats - 1)
    await bench.seed.send(point.seed(1000))

    seen, sent = bench.o.collect(), bench.sent.collect()
    cocotb.start_soon(bench.words.send(map(number, words), idle=0.8))
    cocotb.start_soon(bench.tags.send(range(frames), idle=0.8))
    for _ in range(40 * frames):
        bench.room.set(bench.random.random() < 0.6)
        await bench.cycles(1)
    assert [(each.tag, each.word) for each in sent] == [*enumerate(map(number, words))]
    assert [beat.last for beat in seen] == ([0] * (beats - 1) + [1]) * frames
    assert [beat.tag for beat in seen[::beats]] == [*range(frames)]
    assert np.array_equal(np.reshape([[*beat.llrs] for beat in seen], (frames, -1))[:, :n], llrs)
