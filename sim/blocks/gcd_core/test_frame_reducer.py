"""From a sorted frame to all that its search reads."""

from gcd_stimuli import (
    EVERY_SCENE,
    SLOTS,
    N,
    assert_free,
    assert_like,
    at_each_width,
    scene_of,
    send,
    send_frames,
    width_of,
)
from orbgrand_hw import columns_for
from orbgrand_hw._frame.sizes import GROUP_BEATS
from orbgrand_hw._gcd.reduce.frame_reducer import FrameReducer

pytestmark = at_each_width(FrameReducer)


def bit_of(word, n):
    """Padding is made weak, as it is with narrow LLRs, so that it shows if a check solves it."""
    return {
        "position": word["position"],
        "reliability": word["reliability"] if word["position"] < n else 1,
    }


@EVERY_SCENE
async def test_all_is_filed_as_in_the_model_by_the_time_of_the_job(bench, name):
    scene, width = scene_of(name), width_of(bench)
    last_group = (scene.code.n - 1) // width // GROUP_BEATS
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
                    "bits": [bit_of(word, scene.code.n) for word in beat["words"]],
                    "beat": number,
                    "last_group": last_group,
                    "slot": frame.slot,
                    "syndrome": frame.raw_syndrome,
                }
                for number, beat in enumerate(frame.beats(width))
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
