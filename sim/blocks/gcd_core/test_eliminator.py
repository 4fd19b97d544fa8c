"""Gauss-Jordan elimination, wherever the pivots lie."""

from gcd_stimuli import (
    EVERY_SCENE,
    WIDTH,
    assert_like,
    at_each_width,
    scene_of,
    send_frames,
    width_of,
)
from orbgrand_hw._gcd.reduce.eliminator import Eliminator

pytestmark = at_each_width(Eliminator)


@EVERY_SCENE
async def test_columns_pivots_and_syndrome_equal_the_model(bench, name):
    frames, got, width = scene_of(name).frames, bench.o.collect(), width_of(bench)
    await send_frames(
        bench,
        [
            [
                {
                    "columns": frame.columns[number * width : (number + 1) * width],
                    "syndrome": frame.raw_syndrome,
                    "last": beat["last"],
                }
                for number, beat in enumerate(frame.beats(width))
            ]
            for frame in frames
        ],
    )
    await bench.cycles(bench.component.latency + 2)
    assert_like(
        got,
        [
            {"columns": [word["column"] for word in beat["words"]]}
            | {field: beat[field] for field in ("solved", "syndrome", "last")}
            for frame in frames
            for beat in frame.beats(width)
        ],
    )


def test_a_pivot_of_the_stimuli_lies_in_the_last_beat():
    assert any(frame.beats(WIDTH)[-1]["solved"] for frame in scene_of("awkward").frames)
