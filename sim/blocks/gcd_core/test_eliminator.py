"""Gauss-Jordan elimination, wherever the pivots lie."""

from gcd_stimuli import EVERY_SCENE, SIZES, WIDTH, N, assert_like, scene_of, send_frames
from harness import Block, simulates
from orbgrand_hw._gcd.reduce.eliminator import Eliminator

pytestmark = simulates(Block(Eliminator, SIZES))


@EVERY_SCENE
async def test_columns_pivots_and_syndrome_equal_the_model(bench, name):
    frames, got = scene_of(name).frames, bench.o.collect()
    await send_frames(
        bench,
        [
            [
                {
                    "columns": frame.columns[low : low + WIDTH],
                    "syndrome": frame.raw_syndrome,
                    "beat": beat,
                }
                for beat, low in enumerate(range(0, N, WIDTH))
            ]
            for frame in frames
        ],
    )
    await bench.cycles(bench.component.latency + 2)
    assert_like(
        got,
        [
            {"columns": [word["column"] for word in beat["words"]]}
            | {field: beat[field] for field in ("solved", "syndrome", "beat")}
            for frame in frames
            for beat in frame.beats
        ],
    )


def test_a_pivot_of_the_stimuli_lies_in_the_last_beat():
    assert any(frame.beats[-1]["solved"] for frame in scene_of("awkward").frames)
