"""What APPLY costs, what it refuses of an H, and what it waits for."""

from dataclasses import replace

import numpy as np
from cocotb.triggers import RisingEdge

from axi_host import Setup, bits, even_setup, odd_setup
from harness import simulates
from orbgrand import Code, Options, Status, make_code
from orbgrand._core.gf2 import row_reduce
from orbgrand_hw._axi.registers import H
from test_axi import CONFIGURED, GCD, SMALL, on_every_build

pytestmark = simulates(**SMALL, gcd=GCD)
END_PACKET = bits("command", "end_packet")


async def change(host, setup, **words):
    """Write some registers and APPLY. Return the cycles until a clean frame's result."""
    began = host.cycle
    for name, word in words.items():
        await host.write(name, word)
    await host.begin_apply(setup)
    return await until_result(host, setup, began)


async def until_result(host, setup, began):
    top = host.config.formats.llr_max
    host.send(np.full(setup.code.n, top))
    await RisingEdge(host.dut.m_axis_tvalid)
    cycles = host.cycle - began
    await host.check()
    return cycles


@on_every_build
async def test_a_new_threshold_costs_under_100_cycles(host):
    setup = Setup(even_setup(host).code, Options(max_queries=200))
    await host.configure(setup)
    await until_result(host, setup, 0)
    latency = await until_result(host, setup, host.cycle)
    strict = replace(setup, options=replace(setup.options, threshold=0.02))
    cost = await change(host, strict, threshold=host.config.formats.threshold_code(0.02)) - latency
    print(f"a clean frame takes {latency} cycles, and a new threshold adds {cost}")
    assert 8 < cost <= 100


async def test_each_setting_takes_effect_when_it_alone_is_written(host):
    code = make_code("ebch:8,4")
    options, formats = Options(max_queries=12), host.config.formats
    await host.configure(Setup(code, options))
    even, noise = bits("mode", "even"), bits("mode", "noise")
    for changes, words in [
        ({"threshold": 0.05}, {"threshold": formats.threshold_code(0.05)}),
        ({"list_size": 2}, {"list_size": 2}),
        ({"parity": "off"}, {"mode": 0}),
        ({"max_queries": 3}, {"max_queries": 3}),
        ({"parity": "auto"}, {"mode": even}),
        ({"noise_prior": 0.3}, {"mode": even | noise, "noise_odds": formats.noise_code(0.3)}),
        ({"max_queries": 40}, {"max_queries": 40}),
    ]:
        options = replace(options, **changes)
        for name, word in words.items():
            await host.write(name, word)
        await host.begin_apply(Setup(code, options))
        host.send(*host.noisy(code, 4, 0.0))
        await host.check()

    # So does H: the same code with its first and last positions swapped.
    swapped = Code.from_parity_check(code.h[:, [7, 1, 2, 3, 4, 5, 6, 0]])
    first, last = await host.read(H.offset), await host.read(H.offset + 28)
    await host.write(H.offset, last)
    await host.write(H.offset + 28, first)
    await host.begin_apply(Setup(swapped, options))
    host.send(*host.noisy(swapped, 4, 0.0))
    await host.check()


async def test_a_new_length_takes_effect_under_the_same_query_limit(host):
    # The limit falls on another pattern at each length, and a long list makes searches reach it.
    options = Options(max_queries=40, list_size=host.config.max_list_size)
    for n in (host.config.max_n, 6, host.config.max_n):
        code = make_code(f"rlc:{n},{n - 5},seed=1")
        await host.configure(Setup(code, options))
        host.send(*host.noisy(code, 12, -3.0))
        await host.check()


async def test_dependent_rows_and_a_false_claim_of_evenness_are_refused(host):
    rng, config = np.random.default_rng(1), host.config
    await host.configure(old := odd_setup(host))
    n, most = config.max_n, min(config.max_checks, config.max_n - 1)
    identity = np.eye(most, n, n - most, dtype=np.uint8)  # only the last column completes it
    matrices = [np.zeros((3, n), np.uint8), identity, identity * (np.arange(n) < n - 1)]
    for rows in (1, 2, most - 1, most):
        h = rng.integers(0, 2, (rows, n), np.uint8)
        others = np.bitwise_xor.reduce(h[1:], axis=0)
        matrices += [h, np.vstack([others, h[1:]]), np.vstack([h[1:], others ^ 1])]

    seen = set()
    for h in matrices:
        rank, with_ones = (len(row_reduce(m)[1]) for m in (h, np.vstack([h, np.ones_like(h[0])])))
        expected = "bad_rank" if rank < len(h) else "bad_even" if with_ones > rank else None
        seen.add(expected)
        for name, word in {"n": n, "k": n - len(h), "mode": bits("mode", "even")}.items():
            await host.write(name, word)
        for position, column in enumerate(h.T):
            await host.write(H.offset + 4 * position, int(column @ (1 << np.arange(len(h)))))
        if expected is None:
            old = Setup(Code.from_parity_check(h), old.options)
        # The second time, the verdict is from memory.
        for _ in range(2):
            await host.begin_apply(None if expected else old)
            assert await host.settled_status() == CONFIGURED | bits(
                "status", *filter(None, [expected])
            )
        host.send(*host.noisy(old.code, 1))
        await host.check()
    assert seen == {"bad_rank", "bad_even", None}


async def test_evenness_is_checked_when_only_the_mode_changes(host):
    await host.configure(odd_setup(host))
    await host.write("mode", bits("mode", "even"))
    await host.begin_apply(None)
    assert await host.settled_status() == CONFIGURED | bits("status", "bad_even")


async def test_an_open_packet_is_shown_and_can_be_ended(host):
    setup, lanes = replace(even_setup(host), modes=("count_tags",)), host.config.llrs_per_beat
    await host.configure(setup)
    await host.write("command", END_PACKET)  # with none open, it does nothing
    for length, status in [(lanes, Status.TOO_SHORT), (setup.code.n, Status.TOO_LONG)]:
        await host.send_unended(host.junk(length))
        await host.begin_apply(setup)
        await host.wait(1500)
        assert await host.read("status") == CONFIGURED | bits("status", "busy")
        assert await host.read("pending") == bits("pending", "packet")
        await host.end_packet()
        assert await host.settled_status() == CONFIGURED
        assert [beats[0][0] for beats in await host.check()] == [status]
        assert await host.read("pending") == 0

    # The packet counts as a frame, and the next beat begins another.
    await host.send_unended(host.junk(lanes))
    await host.end_packet()
    host.sink.pause = True
    host.send(*host.noisy(setup.code, 1, 8.0))
    await host.wait(1000)
    assert await host.read("pending") == bits("pending", "result")
    host.sink.pause = False
    assert sorted(beats[0][3] for beats in await host.check()) == [0, 1]
