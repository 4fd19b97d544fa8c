"""From a sorted frame to all that its search reads."""

from gcd_stimuli import (
    EVERY_SCENE,
    SIZES,
    SLOTS,
    N,
    assert_free,
    assert_like,
    scene_of,
    send,
    send_frames,
)
from harness import Block, simulates
from orbgrand_hw import columns_for
from orbgrand_hw._gcd.reduce.frame_reducer import FrameReducer

pytestmark = simulates(Block(FrameReducer, SIZES))


@EVERY_SCENE
async def test_all_is_filed_as_in_the_model_by_the_time_of_the_job(bench, name):
    scene = scene_of(name)
    await send(bench.h, [{"position": position, "checks": 0b111111} for position in range(N)])
    await send(bench.h, columns_for(scene.code))
    await scene.load(bench)
    got = {port: getattr(bench, port).collect() for port in ("tails", "solved", "spreads")}
    free, jobs = bench.free.collect(), bench.job.collect()
    await send_frames(
        bench,
        [
            [
                {
                    "bits": [
                        {field: word[field] for field in ("position", "reliability")}
                        for word in beat["words"]
                    ],
                    "beat": beat["beat"],
                    "slot": frame.slot,
                    "syndrome": frame.raw_syndrome,
                }
                for beat in frame.beats
            ]
            for frame in scene.frames
        ],
    )
    while len(jobs) < SLOTS:
        await bench.cycles(1)
    assert_like(jobs, [{"slot": slot, "round": 0} for slot in range(SLOTS)])
    assert_free(free, scene)
    for port, filed in got.items():
        assert_like(filed, scene.filed(port), port)
