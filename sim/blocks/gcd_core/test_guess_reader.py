"""From ranks to their free positions."""

from gcd_stimuli import SIZES, assert_like, scene_of, send
from harness import Block, simulates
from orbgrand_hw._gcd.guess_reader import GuessReader

MOST = 4
pytestmark = simulates(
    **{f"pause{n}": Block(GuessReader, SIZES, ("position",), 8, MOST, n) for n in (0, 3)}
)


async def test_ranks_come_from_the_place_asked_for_and_then_the_pause(bench):
    scene, got, requests, expected = scene_of("awkward"), bench.o.collect(), [], []
    await scene.load(bench, "free")
    for user in range(60):
        frame, more = bench.random.choice(scene.frames), bench.random.randrange(MOST)
        ranks = bench.random.sample(range(scene.code.k + 1), MOST)
        marks = {"slot": frame.slot, "user": user}
        requests.append(marks | {"ranks": ranks, "more": more, "starts": user % 2})
        expected += [
            marks
            | {
                "rank": ranks[place],
                "starts": user % 2 and place == more,
                "ends": place == 0,
                "word": {"position": frame.of_rank(ranks[place], "position")},
            }
            for place in range(more, -1, -1)
        ]
    await send(bench.i, requests[:30], idle=0.2)
    await bench.cycles(20)
    start = int(bench.dut.cycle.value)
    await send(bench.i, requests[30:])
    cycles = sum(request["more"] + 1 + bench.component._pause for request in requests[30:-1])
    assert int(bench.dut.cycle.value) - start == cycles + 1
    await bench.until(lambda: len(got) >= len(expected))
    assert_like(got, expected)
