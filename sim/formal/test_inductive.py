"""Proofs with no bound on time."""

from functools import partial

import pytest

from induction import prove
from port_harnesses import (
    EndlessQueueHarness,
    InletHarness,
    LiteHarness,
    MessageHarness,
    OutletHarness,
    ReorderHarness,
)

HARNESSES = {
    **{f"endless_queue{depth}": partial(EndlessQueueHarness, depth) for depth in (1, 2, 4)},
    "endless_queue_in_block_ram": partial(EndlessQueueHarness, 4, block_ram=True),
    "lite": LiteHarness,
    "inlet": InletHarness,
    "outlet_of_one_slot": partial(OutletHarness, 1),
    "outlet_of_results": partial(OutletHarness, 2),
    "outlet_of_llrs": partial(OutletHarness, "llrs"),
    "outlet_of_messages": MessageHarness,
    "reorder": ReorderHarness,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HARNESSES)
def test_it_holds_for_ever_and_reaches_its_goals(name, tmp_path):
    proof = prove(HARNESSES[name](), tmp_path)
    assert proof.asserts == "hold"
    assert proof.unreached == []
