"""Writing a run's tables and plots, each file whole or not at all."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from orbgrand._atomic import atomic_path


def require_writable(path: Path) -> None:
    """Refuse now a file that could not be written after the work. `path` is left as it is."""

    class Probed(Exception):
        pass

    try:
        with atomic_path(path):
            raise Probed
    except Probed:
        pass


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write rows under a header of all their keys. What a row lacks, or holds as None, is empty."""
    header = list({key: None for row in rows for key in row})
    with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, header, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


@contextmanager
def plot(
    path: Path, title: str, rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.8)
) -> Iterator[list[Any]]:
    """Yield a figure's axes, row by row, and then save it. No display is needed."""
    from matplotlib.figure import Figure  # slow to import, and workers never draw

    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontsize=11, parse_math=False)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.grid(alpha=0.3)
    yield panels
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)
