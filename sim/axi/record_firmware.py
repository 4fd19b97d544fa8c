"""The part of tests/release/record_release.py that needs cocotb. That script runs it."""

import numpy as np
from release_surface import store
from releases import RELEASES

from axi_host import Export
from harness import simulates
from orbgrand import transmit
from test_released_firmware import BUILD, CODE, STEPS, Receiver


@simulates(Export(BUILD))
async def test_record(host):
    release, steps = RELEASES[-1], {}
    receiver = Receiver(host, release)
    assert await receiver.call("find") == 0
    for seed, step in enumerate(STEPS):
        llrs = np.vstack([transmit(CODE, ebn0_db, 4, seed)[1] for ebn0_db in (1, 4, 6)])
        codes = host.config.formats.quantise(llrs)
        frames = (codes | (codes == 0)).tolist()  # the scoreboard takes no zero under an offset
        steps[step] = {"frames": frames, "outcomes": await receiver.receive(step, frames)}
    store(release.folder / f"firmware-{BUILD}.json", steps)
