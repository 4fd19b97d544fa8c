"""The exported orbgrand.v against its datasheet. Each case suits any build."""

from collections import Counter
from itertools import product

import cocotb
import numpy as np
from cocotbext.axi import AxiResp

from axi_host import Export, Setup, bits, even_setup, odd_setup, plain_features
from harness import simulates
from orbgrand import Options, Status, make_code
from orbgrand_hw._axi.registers import ADDRESS_BITS, REGISTERS, Access, H

SMALL = {build: Export(build) for build in ("wide", "serial")}
GCD = Export("gcd")
FULL_SIZE = {
    build: Export(build).but(slow=True) for build in ("n256", "small", "fast", "large", "gcd64")
}
pytestmark = simulates(wide=SMALL["wide"])
on_both_cores = simulates(wide=SMALL["wide"], gcd=GCD)
on_small_builds = simulates(**SMALL, gcd=GCD)
on_every_build = simulates(**SMALL, gcd=GCD, **FULL_SIZE)

CONFIGURED = bits("status", "configured")
APPLY, CLEAR = bits("command", "apply"), bits("command", "clear")


def statuses(results):
    return Counter(beats[0][0] for beats in results)


async def counters(host):
    names = ["frames", "in_flight", "queries_low", "queries_high"]
    return {name: await host.read(name) for name in names + [s.name.lower() for s in Status]}


@on_every_build
async def test_identity_and_reset_values(host):
    config, formats = host.config, host.config.formats

    def word(*octets):
        return int.from_bytes(bytes(octets), "little")

    lane_bytes = len(host.dut.s_axis_tkeep) // config.llrs_per_beat
    expected = {
        "id": 0x4F524247,
        "version": 1,
        "limits": config.max_n + word(0, 0, config.max_checks, config.max_list_size),
        "query_cap": {"orbgrand": 1 << 20, "gcd": 1 << 16}[config.decoder],
        "decoder": {"orbgrand": 0, "gcd": 1}[config.decoder],
        "formats": word(
            formats.llr_bits,
            formats.llr_fraction_bits,
            formats.odds_bits,
            formats.log_fraction_bits,
        ),
        "streams": word(
            config.llrs_per_beat,
            lane_bytes,
            len(host.dut.m_axis_tdata) // 8,
            len(host.dut.m_axis_tuser),
        ),
        "features": plain_features(host),
        "revision": 1,
        "codes": 1,
        "list_size": 1,
        "max_queries": 65_536,
        "threshold": 0x7FFFFFFF,
        "parity_rows": 0xFFFFFFFF,
        "llr_gain": 64,
    }
    for register in REGISTERS:
        assert await host.read(register.name) == expected.get(register.name, 0), register.name


async def test_registers_keep_their_bytes(host):
    host.pause(bus=0.4)
    masks = {r.offset: 2**32 - 1 for r in REGISTERS if r.access is Access.SETTING}
    masks |= {
        r.offset: (1 << sum(field.width for field in r.fields)) - 1
        for r in REGISTERS
        if r.offset in masks and r.fields
    }
    masks |= {H.offset + 4 * i: 2**32 - 1 for i in (0, 1, host.config.max_n - 1)}

    async def exercise(address):
        held = bytearray(host.random.randbytes(4))
        await host.bus.write(address, bytes(held))
        for start, length in host.random.sample([(0, 1), (1, 1), (2, 2), (3, 1), (1, 3)], 3):
            held[start : start + length] = part = host.random.randbytes(length)
            assert (await host.bus.write(address + start, part)).resp == AxiResp.OKAY
            assert await host.read(address) == int.from_bytes(held, "little") & masks[address]

    # All at once, so that reads and writes collide and queue.
    for task in [cocotb.start_soon(exercise(address)) for address in masks]:
        await task
    # A command's bits count only in the bytes that are written.
    await host.bus.write(next(r.offset for r in REGISTERS if r.name == "command") + 1, b"\xff")
    assert await host.read("status") == 0


async def test_neither_direction_blocks_the_other(host):
    write, read = (lambda: host.write("k", 5)), (lambda: host.read("id"))
    for channel, held_up, other in [
        (host.bus.write_if.b_channel, write, read),
        (host.bus.write_if.w_channel, write, read),
        (host.bus.read_if.r_channel, read, write),
    ]:
        channel.pause = True
        await host.wait(2)
        tasks = [cocotb.start_soon(held_up()) for _ in range(2)]
        await host.wait(20)
        await other()
        assert not any(task.done() for task in tasks)
        channel.pause = False
        for task in tasks:
            await task


async def test_stray_accesses_are_refused(host):
    before = {register.name: await host.read(register.name) for register in REGISTERS}
    await host.write(H.offset, 0x55)
    holes = [0x03C, 0x07C, 0x240, H.offset - 4, H.offset + 4 * host.config.max_n, 0x840, 0xC00]
    for address in [*holes, (1 << ADDRESS_BITS) - 4]:
        assert await host.read(address, AxiResp.SLVERR) == 0
        await host.write(address, -1, AxiResp.SLVERR)
    for register in REGISTERS:
        if register.access in (Access.CONSTANT, Access.READING):
            await host.write(register.name, -1, AxiResp.SLVERR)
    assert await host.read("status") == bits("status", "write_refused")
    await host.write("command", CLEAR)
    assert {name: await host.read(name) for name in before} == before
    assert await host.read(H.offset) == 0x55


@on_both_cores
async def test_decodes_under_pauses(host):
    results = []
    for setup in (even_setup(host), odd_setup(host)):
        await host.configure(setup)
        for source, sink in product((0, 0.5), (0, 0.8)):
            host.pause(source, sink)
            host.send(*host.noisy(setup.code, 5, 1.0), host.junk(setup.code.n))
            results += await host.check()
    gives_up = {Status.ABANDONED} if host.config.decoder == "orbgrand" else set()
    assert set(statuses(results)) == {Status.DECODED, Status.ERASED, *gives_up}
    assert any(len(beats) > 1 for beats in results)


@on_every_build
async def test_corrects_errors_at_both_ends_of_the_longest_code(host):
    code, top = even_setup(host).code, host.config.formats.llr_max
    await host.configure(Setup(code, Options(max_queries=60)))
    host.pause(0.2, 0.2)
    words = set()
    for errors in ([], [0], [code.n - 1], [1, code.n - 2], [code.n // 2, code.n - 1]):
        word = code.encode(host.random.choices((0, 1), k=code.k))
        reliability = np.array(host.random.choices(range(top // 4, top), k=code.n))
        reliability[errors] = -1
        host.send(np.where(word, -reliability, reliability))
        words.add(int.from_bytes(np.packbits(word, bitorder="little"), "little"))
    assert {beats[0][-1] for beats in await host.check()} == words


@on_both_cores
async def test_takes_a_beat_in_every_cycle(host):
    setup = even_setup(host)
    await host.configure(setup)
    host.send(*host.noisy(setup.code, 1))
    await host.check()
    host.beat_cycles.clear()
    host.send(*host.noisy(setup.code, min(host.config.slots, 4), 8.0))
    await host.check()
    assert host.beat_cycles[-1] - host.beat_cycles[0] + 1 == len(host.beat_cycles)


@on_small_builds
async def test_wrong_lengths_are_flagged_and_the_next_frame_is_right(host):
    lanes, beat_bytes = host.config.llrs_per_beat, len(host.dut.s_axis_tkeep)
    for setup in (even_setup(host), odd_setup(host), odd_setup(host, "padded")):
        await host.configure(setup)
        host.pause(0.2, 0.2)
        n = setup.code.n
        around = range(max(n - lanes - 1, 1), n + lanes + 2)
        for length in (1, *around, 2 * host.config.max_n + 1):
            llrs = host.junk(length)
            host.send(llrs, null_bytes=-length * host.llr_type.itemsize % beat_bytes)
            host.send(*host.noisy(setup.code, 1, 6.0))
        # No LLR at all, and a last LLR of which a byte is missing.
        host.send(host.junk(0), null_bytes=1)
        host.send(host.junk(n - 1), null_bytes=1)
        seen = statuses(await host.check())
        assert min(seen[Status.TOO_SHORT], seen[Status.TOO_LONG], seen[Status.DECODED]) > 0


@on_both_cores
async def test_writes_never_touch_a_frame_in_flight(host):
    setups = [even_setup(host), odd_setup(host, "count_tags"), odd_setup(host, "padded")]
    setups.append(Setup(setups[0].code, Options(max_queries=3, parity="off")))
    await host.configure(setups[0])

    async def feed():
        while True:
            if host.source.count() < 2:
                host.send(*host.noisy(host.random.choice(setups).code, 1, 4.0))
            await host.wait(1)

    feeder = cocotb.start_soon(feed())
    for setup in setups[1:] + setups:
        host.pause(*host.random.choices((0, 0.5), k=2))
        await host.configure(setup)
        # Again and again, to meet a frame's first beat in every phase.
        for delay in range(8 if setup.modes else 0):
            await host.wait(1 + delay)
            await host.begin_apply(setup)
            await host.settled_status()
    feeder.cancel()
    assert statuses(await host.check())[Status.DECODED] >= 5


@simulates(**SMALL)
async def test_the_bus_lives_while_an_apply_waits(host):
    old, new = even_setup(host), odd_setup(host)
    await host.configure(old)
    for stalled in (host.source, host.sink):
        await host.stage(new)
        host.sink.pause = stalled is host.sink
        host.send(*host.noisy(old.code, host.config.slots + 8 if host.sink.pause else 1))
        begun = len(host.beat_cycles)
        while len(host.beat_cycles) == begun:
            await host.wait(1)
        stalled.pause = True
        await host.wait(200)
        await host.begin_apply(new)
        await host.wait(8 * host.config.max_n + 200)

        assert await host.read("status") == CONFIGURED | bits("status", "busy")
        assert await host.read("in_flight") == sum(map(bool, host.setups[-2].frames)) > 0
        for register in ("n", "mode", H.offset):
            held = await host.read(register)
            await host.write(register, ~held, AxiResp.SLVERR)
            assert await host.read(register) == held
        await host.write("command", APPLY | CLEAR)

        stalled.pause = False
        assert await host.settled_status() == CONFIGURED
        host.send(*host.noisy(new.code, 2))
        await host.check()
        old, new = new, old


@on_both_cores
async def test_bad_settings_are_refused_and_the_old_ones_stay(host):
    config, setup = host.config, even_setup(host)
    n, k = setup.code.n, setup.code.k

    # Before the first good APPLY, frames wait at the port.
    host.send(*host.noisy(setup.code, 1))
    await host.begin_apply(None)
    assert await host.settled_status() == bits("status", "bad_n")
    assert not host.beat_cycles
    await host.configure(setup)

    wrapping = [1 << 9, 1 << 31]  # what a narrow register would take for 0
    bad_values = {
        "n": [0, 1, n + 1, *(n + high for high in wrapping)],
        "k": [0, n, n + 1, n - config.max_checks - 1, *(k + high for high in wrapping)],
        "list_size": [0, config.max_list_size + 1, *(1 + high for high in wrapping)],
        "max_queries": [0, config.max_queries + 1, 1 + (1 << 31)],
        "offset": [1 << n - k, 1 << 31],
        H.offset: [1 << n - k, 1 << 31],
        H.offset + 4 * (n - 1): [1 << n - k, 1 << min(config.max_checks, 31)],
    }
    for register, values in bad_values.items():
        good, flag = await host.read(register), register if isinstance(register, str) else "h"
        for value in values:
            await host.write(register, value)
            await host.begin_apply(None)
            assert await host.settled_status() == CONFIGURED | bits("status", f"bad_{flag}"), value
        host.send(*host.noisy(setup.code, 2))
        await host.write(register, good)
    await host.check()

    # Columns past N do not count.
    await host.configure(odd_setup(host))
    await host.write(H.offset + 4 * (n - 3), -1)
    await host.configure(odd_setup(host))


@on_both_cores
async def test_the_extreme_settings_are_taken(host):
    config = host.config
    n, checks = config.max_n, min(config.max_checks, config.max_n - 1)
    for code, options in [
        ("rlc:2,1,seed=1", Options(list_size=config.max_list_size, max_queries=config.max_queries)),
        (f"rlc:{n},{n - checks},seed=1", Options(max_queries=20)),
        (f"rlc:{n},{n - 1},seed=1", Options(max_queries=1)),
    ]:
        setup = Setup(make_code(code), options)
        await host.configure(setup)
        host.send(*host.noisy(setup.code, 3, 5.0))
        await host.check()

    # A threshold beyond the range of the odds does not wrap.
    for word, threshold in [(1 << 30, None), (-1 << 30, 0.0)]:
        setup = Setup(even_setup(host).code, Options(max_queries=24, threshold=threshold))
        await host.stage(setup)
        await host.write("threshold", word)
        await host.begin_apply(setup)
        host.send(*host.noisy(setup.code, 4, 5.0))
        status = Status.DECODED if threshold is None else Status.ERASED
        assert statuses(await host.check()) == {status: 4}


@on_small_builds
async def test_a_noise_prior_comes_and_goes(host):
    code = odd_setup(host).code
    llrs, odds = host.noisy(code, 3, 5.0), []
    for prior in (0.9, 1e-3, 0):
        await host.configure(Setup(code, Options(max_queries=6, noise_prior=prior)))
        host.send(*llrs)
        odds.append(sum(beats[0][4] for beats in await host.check()))
    assert odds[0] > odds[1] >= odds[2]


@simulates(gcd=GCD)
async def test_the_flips_order_comes_and_goes(host):
    code = even_setup(host).code
    llrs, queries = np.where(host.noisy(code, 4) < 0, -20, 20), []
    for order in ("basic", "flips", "basic"):
        await host.configure(Setup(code, Options(decoder="gcd", order=order, max_queries=200)))
        assert bool(await host.read("mode") & bits("mode", "by_flips")) == (order == "flips")
        host.send(*llrs)
        queries.append(sorted(beats[0][1] for beats in await host.check()))
    assert queries[0] == queries[2] != queries[1]


async def test_counters_count_and_clear(host):
    setup = odd_setup(host, "count_tags")
    await host.configure(setup)
    host.pause(0.3, 0.5)
    n = setup.code.n
    host.send(*host.noisy(setup.code, 36, 0.0), *map(host.junk, (1, n + 1, n - 1, 2 * n, n + 2)))
    host.send(*host.noisy(setup.code, 1))
    results = await host.check()
    await host.configure(setup := even_setup(host))
    host.send(*host.noisy(setup.code, 4))
    results += await host.check()

    seen = statuses(results)
    assert set(seen) == set(Status) - {Status.UNKNOWN_CODE}
    assert await counters(host) == {
        "frames": len(results),
        "in_flight": 0,
        "queries_low": sum(beats[0][1] for beats in results),
        "queries_high": 0,
        **{status.name.lower(): seen[status] for status in Status},
    }
    await host.write("command", CLEAR)
    assert not any((await counters(host)).values())


@on_both_cores
async def test_reset_leaves_nothing_behind(host):
    setup = even_setup(host)
    for delay, applying in [(3, False), (300, False), (40, True)]:
        await host.configure(setup)
        host.send(*host.noisy(setup.code, 1))
        await host.check()
        host.sink.pause = True
        host.send(*host.noisy(setup.code, 12))
        if applying:
            await host.begin_apply(setup)
        await host.wait(delay)
        await host.reset()
        host.sink.pause = False

        assert await host.read("status") == 0
        assert not any((await counters(host)).values())
        assert host.sink.empty()
        assert not host.dut.s_axis_tready.value
    await host.configure(setup := odd_setup(host))
    host.send(*host.noisy(setup.code, 5))
    await host.check()
