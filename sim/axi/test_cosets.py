"""Offsets and check masks on the exported core. What comes out is the frame as it was sent."""

import numpy as np
import pytest

from axi_host import Export, Setup, bits, plain_features
from harness import simulates
from orbgrand import Code, Options, make_code
from orbgrand._core.masks import frame_offsets

MASKS = Export("masks")
pytestmark = simulates(masks=MASKS)

EVEN_CRC = "crc:16,8,poly=0x107,init=0x5a,xorout=0x13,reflect=1"
ODD_CRC = "crc:15,10,poly=0x25,init=0x1f"


def tangled():
    """An even code whose H holds no identity, so that only some of its rows add up to all ones."""
    h = make_code("ebch:16,7").h
    return Code.from_parity_check(np.cumsum(h, axis=0) % 2)


def send(host, code, check_mask=None, stray=0):
    """Send a random frame with one weak error and a zero LLR, and return it as an integer."""
    added = frame_offsets(code, check_mask, 1)[0]
    word = code.encode(host.random.choices((0, 1), k=code.k)) ^ code.offset ^ added
    top = host.config.formats.llr_max
    reliability = np.array(host.random.choices(range(top // 2, top), k=code.n))
    reliability[host.random.choice(np.flatnonzero(added == 0))] = 0
    reliability[host.random.randrange(code.n)] = -1
    host.send(np.where(word, -reliability, reliability), check_mask=check_mask, stray=stray)
    return int.from_bytes(np.packbits(word, bitorder="little"), "little")


async def best_words(host):
    return sorted(beats[0][-1] for beats in await host.check())


@simulates(wide=Export("wide"), serial=Export("serial"))
async def test_any_build_takes_an_offset(host):
    # The offsets have an odd and an even weight, and the last code has none.
    for spec in ("crc:8,4,poly=0x1d,xorout=0x7", "crc:8,4,poly=0x1d,xorout=0x6", "ebch:8,4"):
        await host.configure(Setup(code := make_code(spec), Options(list_size=2, max_queries=20)))
        sent = [send(host, code) for _ in range(4)]
        assert await best_words(host) == sorted(sent)


@simulates(masks=MASKS, gcd=Export("gcd_masks").but(slow=True))
@pytest.mark.parametrize("spec", [EVEN_CRC, ODD_CRC, None], ids=["even", "odd", "tangled"])
async def test_each_frame_brings_its_own_mask(host, spec):
    code = make_code(spec) if spec else tangled()
    checks = code.n - code.k
    assert await host.read("features") == plain_features(host) | bits("features", "check_masks")
    options = Options(decoder=host.config.decoder, list_size=2, max_queries=40)
    await host.configure(Setup(code, options))
    host.pause(0.3, 0.3)
    unused = (1 << host.config.max_checks) - (1 << checks)
    sent = [send(host, code, host.random.getrandbits(checks), unused * (i % 2)) for i in range(24)]
    assert await best_words(host) == sorted(sent)


async def test_masks_do_not_pause_the_stream(host):
    await host.configure(Setup(code := make_code(EVEN_CRC), Options(max_queries=40)))
    send(host, code, 1)
    await host.check()
    host.beat_cycles.clear()
    sent = [send(host, code, mask) for mask in (0x01, 0xFF, 0x80, 0x35)]
    assert await best_words(host) == sorted(sent)
    assert host.beat_cycles[-1] - host.beat_cycles[0] + 1 == len(host.beat_cycles)


async def test_the_reset_value_of_parity_rows_suits_a_crc_and_a_wrong_one_is_refused(host):
    reset, configured = await host.read("parity_rows"), bits("status", "configured")
    crc = Setup(make_code(EVEN_CRC), Options(max_queries=40))
    for setup, refused in ((crc, False), (Setup(tangled(), crc.options), True)):
        await host.stage(setup)
        await host.write("parity_rows", reset)
        await host.begin_apply(None if refused else setup)
        assert await host.settled_status() == configured | refused * bits(
            "status", "bad_parity_rows"
        )
        sent = [send(host, crc.code, mask) for mask in (0x10, 0x11)]
        assert await best_words(host) == sorted(sent)
