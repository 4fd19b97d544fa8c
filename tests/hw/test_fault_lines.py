"""The planted faults keep up with the source, so that `make faults` still plants them."""

import pytest

from harness.faults import FAULTS, ROOT, source_of


@pytest.mark.parametrize("name", FAULTS)
def test_fault_still_has_its_line(name):
    _, file, right, _ = FAULTS[name]
    assert (ROOT / source_of(file)).read_text().count(right) == 1
