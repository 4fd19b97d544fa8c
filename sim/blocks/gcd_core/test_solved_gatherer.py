"""The position that each check solves, and the spreads."""

from gcd_stimuli import EVERY_SCENE, assert_like, at_each_width, scene_of, send_frames, width_of
from orbgrand_hw._gcd.reduce.solved_gatherer import SolvedGatherer

pytestmark = at_each_width(SolvedGatherer)


@EVERY_SCENE
async def test_solved_positions_and_spreads_equal_the_model(bench, name):
    scene, solved, spreads = scene_of(name), bench.solved.collect(), bench.spreads.collect()
    await scene.load(bench)
    await send_frames(bench, [frame.beats(width_of(bench)) for frame in scene.frames])
    await bench.cycles(bench.component.latency + 2)
    assert_like(solved, scene.filed("solved"))
    assert_like(spreads, scene.filed("spreads"))
