"""Between the model's objects and the instrument's payloads, for whatever drives it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from orbgrand import CoreConfig
from orbgrand._core.errors import require_range
from orbgrand._core.types import Bits
from orbgrand._instrument import MAX_RUN, Counts, Trial

from .ports import BINS, COUNTED, FIRST_WORD, RECORD, TOTALS, control_layouts

Writes = dict[str, list[int]]  # the payloads for each port, in order


def table_writes(config: CoreConfig, trial: Trial) -> Writes:
    """Return what loads a trial's tables. They serve any number of runs."""
    columns = zip(*(rows.ravel().tolist() for rows in trial.table), strict=True)
    words = [*enumerate(trial.steps), (COUNTED, trial.counted)]
    return _packed(
        config,
        alias=(
            {"place": place, "column": {"threshold": threshold, "alias": alias}}
            for place, (threshold, alias) in enumerate(columns)
        ),
        # The last bin has no need of a top.
        tops=({"place": at, "odds": top} for at, top in enumerate(trial.bins.tops[:-1].tolist())),
        words=({"place": place, "word": _number(word)} for place, word in words),
    )


def run_writes(config: CoreConfig, trial: Trial, first: int, frames: int) -> Writes:
    """Return what prepares one run, all but the write to `start`."""
    require_range("the frames of a run", frames, 1, MAX_RUN - first % MAX_RUN)
    last_beat = (trial.code.n - 1) // config.llrs_per_beat
    return _packed(
        config,
        words=[{"place": FIRST_WORD, "word": _number(trial.word(first))}],
        plan=[{"first": first % MAX_RUN, "frames": frames, "last_beat": last_beat}],
    ) | {"seed": list(trial.seed(first))}


def counts_from(records: Iterable[int]) -> Counts:
    """Read the payloads that a run gave on `counts`. A bin that they leave out is empty."""
    found = {record.place: record.value for record in map(RECORD.from_bits, records)}
    bins = [found.get(place, 0) for place in range(BINS)]
    return Counts(
        right=tuple(bins[: BINS // 2]),
        wrong=tuple(bins[BINS // 2 :]),
        **{name: found[place] for place, name in enumerate(TOTALS, BINS) if place in found},
    )


def _packed(config: CoreConfig, **ports: Iterable[dict[str, Any]]) -> Writes:
    layouts = control_layouts(config)
    return {
        name: [layouts[name].const(fields).as_bits() for fields in payloads]
        for name, payloads in ports.items()
    }


def _number(word: Bits) -> int:
    return int.from_bytes(np.packbits(word, bitorder="little").tobytes(), "little")
