"""Free positions, by slot and rank."""

from gcd_stimuli import SIZES, SLOTS, WIDTH, N, assert_like, scene_of, send
from harness import Block, simulates
from orbgrand_hw._gcd.free_store import FreeStore

FIELDS = ("column", "position")
pytestmark = simulates(
    one_rank=Block(FreeStore, SIZES, FIELDS), two_beats=Block(FreeStore, SIZES, FIELDS, 2 * WIDTH)
)


async def test_a_read_in_every_cycle_finds_its_ranks_and_zeros_for_rank_0(bench):
    scene, latency, count = scene_of("awkward"), bench.component.latency, bench.words.shape.length
    # A lane that is not used holds anything, and must not be stored.
    junk = [
        {"words": [{"column": 63, "position": 31}] * WIDTH, "used": 0, "slot": slot}
        for slot in range(SLOTS)
    ]
    await send(bench.i, [beat | {"used": 1} for beat in junk] + scene.filed("free") + junk, 0.3)
    reads = [(frame, group) for frame in scene.frames for group in range(N // count)]
    bench.random.shuffle(reads)
    got = []
    for frame, group in reads + reads[:latency]:
        bench.slot.set(frame.slot)
        bench.group.set(group)
        await bench.cycles(1)
        got.append(bench.words.get())
    assert_like(
        got[latency:],
        [
            [
                {field: frame.of_rank(group * count + lane, field) for field in FIELDS}
                for lane in range(count)
            ]
            for frame, group in reads
        ],
    )
