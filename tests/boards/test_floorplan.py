"""The sites of the GCD core's stores."""

from dataclasses import replace

from amaranth.back import rtlil

from harness.exports import BUILDS
from orbgrand_boards._toolchain.floorplan import pin_free_stores
from orbgrand_hw import Decoder


def sites_of(config):
    """The names come from the RTL, so that a renamed block cannot drop out of the plan."""
    cells, path = {}, ""
    for line in rtlil.convert(Decoder(config)).splitlines():
        if line.startswith("module "):
            path = line.removeprefix("module \\")
        elif line.lstrip().startswith("memory "):
            name = line.rpartition("\\")[2]
            cells[f"{path}.{name}.0.0"] = {"type": "DP16KD", "attributes": {}}
    pin_free_stores({"cells": cells})
    return {n: c["attributes"]["BEL"].split("/") for n, c in cells.items() if c["attributes"]}


def test_the_stores_of_narrow_beats_are_left_alone():
    assert sites_of(replace(BUILDS["gcd_masks"], llrs_per_beat=2, lanes=16)) == {}


def test_each_store_has_a_row_and_each_lane_a_column():
    config = replace(BUILDS["gcd_masks"], llrs_per_beat=8)
    sites = sites_of(config)
    assert len({tuple(site) for site in sites.values()}) == len(sites) == 3 * config.llrs_per_beat
    assert len({row for _, row, _ in sites.values()}) == 3
    lanes = {(name.split(".")[-3], column) for name, (column, _, _) in sites.items()}
    assert len(lanes) == config.llrs_per_beat
