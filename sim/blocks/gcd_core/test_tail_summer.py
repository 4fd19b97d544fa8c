"""The sum of x from each place to the frame's end."""

from gcd_stimuli import EVERY_SCENE, assert_like, at_each_width, scene_of, send_frames, width_of
from orbgrand_hw._gcd.reduce.tail_summer import TailSummer

pytestmark = at_each_width(TailSummer)


@EVERY_SCENE
async def test_tails_equal_the_model(bench, name):
    frames = [frame.beats(width_of(bench)) for frame in scene_of(name).frames]
    got = bench.o.collect()
    await send_frames(
        bench,
        [
            [
                {"reliabilities": [word["reliability"] for word in beat["words"]], "beat": number}
                | {field: beat[field] for field in ("present", "last")}
                for number, beat in enumerate(beats)
            ]
            for beats in frames
        ],
    )
    await bench.cycles(bench.component.latency + 2)
    assert_like(got, [[word["tail"] for word in beat["words"]] for f in frames for beat in f])
