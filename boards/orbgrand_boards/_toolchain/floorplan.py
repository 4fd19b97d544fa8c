"""Where the GCD core's stores of free positions stand on the ECP5 85F.

Three stores take the same wide beat, a block RAM for each lane. Left alone, nextpnr puts them all
in one row, and the wires along that row are then too many to route. Here each store has a row of
its own, and the copies of a lane share a column.
"""

import re
from typing import Any

_FEWEST_LANES = 8
_ROWS = {
    "word_builder.reader.store": 46,
    "guess_unit0.tile_fetcher.prefixes.store": 70,
    "guess_unit0.tile_fetcher.tops": 82,
}
# The right half of a row. Its block RAMs come in fours, nine columns apart.
_SITES = [(69 + 9 * four + 2 * place, place) for four in range(6) for place in range(4)]


def pin_free_stores(module: dict[str, Any]) -> None:
    """Give a site to each block RAM of those stores in a netlist, if they take wide beats."""
    last_lane = f"gcd.{next(iter(_ROWS))}.bank{_FEWEST_LANES - 1}."
    if not any(last_lane in name for name in module["cells"]):
        return
    for store, row in _ROWS.items():
        pattern = re.compile(rf"\bgcd\.{re.escape(store)}\.bank(\d+)\.")
        rams = sorted(
            (int(match[1]), name)
            for name, cell in module["cells"].items()
            if cell["type"] == "DP16KD" and (match := pattern.search(name))
        )
        for (_, name), (column, place) in zip(rams, _SITES, strict=False):
            module["cells"][name]["attributes"]["BEL"] = f"X{column}/Y{row}/EBR{place}"
