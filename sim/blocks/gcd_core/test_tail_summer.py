"""The sum of x from each place to the frame's end."""

from gcd_stimuli import EVERY_SCENE, SIZES, assert_like, scene_of, send_frames
from harness import Block, simulates
from orbgrand_hw._gcd.reduce.tail_summer import TailSummer

pytestmark = simulates(Block(TailSummer, SIZES))


@EVERY_SCENE
async def test_tails_equal_the_model(bench, name):
    frames, got = scene_of(name).frames, bench.o.collect()
    await send_frames(
        bench,
        [
            [
                {"reliabilities": [word["reliability"] for word in beat["words"]]}
                | {field: beat[field] for field in ("present", "beat")}
                for beat in frame.beats
            ]
            for frame in frames
        ],
    )
    await bench.cycles(bench.component.latency + 2)
    assert_like(got, [[word["tail"] for word in beat["words"]] for f in frames for beat in f.beats])
