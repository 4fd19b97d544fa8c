"""The chance that an untested pattern gives a codeword."""

import numpy as np
import pytest

from harness import Block, simulates
from harness.stimuli import FLOOR, FORMATS, SIZES, configure
from orbgrand import make_code
from orbgrand._decoders.orbgrand.reference import bit_accurate as model
from orbgrand_hw._orbgrand.soft_output.codeword_density import CodewordDensity

pytestmark = simulates(Block(CodewordDensity, SIZES))


@pytest.mark.parametrize("spec", ["hamming:7,4", "ebch:8,4", "rlc:13,1,seed=1", "ebch:16,11"])
@pytest.mark.parametrize("size", [1, 2])
async def test_density_equals_the_model(bench, spec, size):
    code = make_code(spec)
    await configure(bench, code, list_size=size)
    queries = np.unique(np.geomspace(1, 1 << code.n, 40).round().astype(int))
    outputs = await bench.exchange([{"value": {"queries": int(q)}} for q in queries], len(queries))
    expected = model.log_density(FORMATS, code.n, code.k, queries ** (size == 1), code.is_even)
    assert [output.value for output in outputs] == list(expected - FLOOR)
