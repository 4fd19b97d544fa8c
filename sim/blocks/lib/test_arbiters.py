"""Sharing a stream among blocks, and gathering their outputs."""

import cocotb

from harness import Block, simulates
from orbgrand_hw._lib.arbiters import Deal, Gather


@simulates(Block(Deal, 8, 3))
async def test_deal_gives_each_item_to_one_output(bench):
    shares = [[] for _ in bench.o]
    sending = cocotb.start_soon(bench.i.send(range(60), 0.2))
    while not sending.done():
        for output in bench.o:
            output.ready.value = bench.random.random() < 0.3
        await bench.cycles(1)
        for output, share in zip(bench.o, shares, strict=True):
            if output.valid.value and output.ready.value:
                share.append(output.payload.get())
    assert all(shares)
    assert sorted(item for share in shares for item in share) == list(range(60))


@simulates(Block(Gather, 8, 3, lambda beat: beat[0]))
async def test_gather_keeps_packets_whole_and_takes_turns(bench):
    beats = bench.o.collect(0.4)
    for number, source in enumerate(bench.i):
        cocotb.start_soon(source.send([2 * number, 2 * number, 2 * number + 1] * 5))
    await bench.until(lambda: len(beats) >= 45)
    assert beats == [2, 2, 3, 4, 4, 5, 0, 0, 1] * 5
