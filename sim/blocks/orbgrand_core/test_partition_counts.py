"""The counts of patterns by weight, from a ROM or worked out on demand."""

from harness import Block, simulates
from harness.stimuli import COMPACT, SIZES, N
from orbgrand._decoders.orbgrand.reference.pattern_order import count
from orbgrand_hw._frame.payloads import frame_id
from orbgrand_hw._orbgrand.search.partition_counts import CountRom, Recount

pytestmark = simulates(
    rom=Block(CountRom, SIZES, frame_id(SIZES)), recount=Block(Recount, COMPACT, frame_id(SIZES))
)


async def test_counts_equal_the_model(bench):
    questions = 200 if isinstance(bench.component, CountRom) else 12
    ranks = [bench.random.randrange(N + 1) for _ in range(questions)]
    asked = [(j, bench.random.randrange(min(j * (j + 1) // 2, 30) + 2)) for j in ranks]
    answers = await bench.exchange([{"ranks": j, "weight": w} for j, w in asked], questions)
    assert [answer.count for answer in answers] == [count(*question) for question in asked]
