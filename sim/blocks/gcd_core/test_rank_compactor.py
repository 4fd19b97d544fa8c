"""Numbering the free positions."""

from gcd_stimuli import (
    EVERY_SCENE,
    assert_free,
    assert_like,
    at_each_width,
    scene_of,
    send_frames,
    width_of,
)
from orbgrand_hw._gcd.reduce.rank_compactor import RankCompactor

pytestmark = at_each_width(RankCompactor)


@EVERY_SCENE
async def test_each_free_position_reaches_the_lane_of_its_rank(bench, name):
    scene, free, tails = scene_of(name), bench.o.collect(), bench.tails.collect()
    await send_frames(bench, [frame.beats(width_of(bench)) for frame in scene.frames])
    await bench.cycles(bench.component.latency + 3)
    assert_free(free, scene)
    assert_like(tails, scene.filed("tails"))
