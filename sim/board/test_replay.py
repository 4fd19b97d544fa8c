"""Replay alone, for the timing that the virtual board does not show."""

import pytest

from orbgrand import CoreConfig
from orbgrand_boards._gateware.replay import Replay

CONFIG = CoreConfig(max_n=8, llrs_per_beat=2, lanes=2, cells=1, slots=16)


@pytest.mark.parametrize(
    "ready",
    [lambda cycle: True, lambda cycle: cycle % 7 < 3, lambda cycle: cycle % 90 > 40],
    ids=["always", "often", "in bursts"],
)
@pytest.mark.parametrize(("frames", "beats", "passes"), [(1, 1, 1), (1, 1, 40), (4, 4, 5)])
def test_replay_never_holds_the_core_up_and_counts_every_cycle(
    simulate, ready, frames, beats, passes
):
    """The stand-in core takes beats when `ready`, and answers each frame 11 cycles later."""
    replay = Replay(CONFIG, 16)
    control, to_core, from_core = replay.control, replay.to_core, replay.from_core
    stored = [([place, -place], place % beats == beats - 1) for place in range(frames * beats)]

    async def offer(ctx, port, payload):
        ctx.set(port.payload, payload)
        ctx.set(port.valid, 1)
        await ctx.tick().until(port.ready)
        ctx.set(port.valid, 0)
        await ctx.tick().repeat(3)

    async def bench(ctx):
        for llrs, last in stored:
            await offer(ctx, control.store, {"llrs": llrs, "last": last})
        await offer(ctx, control.passes, passes)
        ctx.set(from_core.payload.last, 1)
        seen, taken_at, due = [], [], []
        for cycle in range(1000):
            ctx.set(to_core.ready, ready(cycle))
            ctx.set(from_core.valid, cycle in due)
            assert ctx.get(from_core.ready)
            if seen:
                assert ctx.get(to_core.valid) == (len(seen) < passes * len(stored))
            if ctx.get(to_core.valid) and ready(cycle):
                beat = ctx.get(to_core.payload)
                assert beat.tag == len(seen) % len(stored)
                seen.append((list(beat.llrs), beat.last))
                taken_at.append(cycle)
                due += [cycle + 11] * beat.last
            await ctx.tick()
            assert not ctx.get(replay.o.valid)
            if ctx.get(control.outcome.valid):
                break
        assert ctx.get(control.outcome.valid)
        assert seen == stored * passes
        assert ctx.get(control.outcome.payload.cycles) == due[-1] - taken_at[0] + 1

    simulate(replay, bench)
