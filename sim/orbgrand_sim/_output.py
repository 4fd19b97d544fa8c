"""Writing a run's tables and plots, each file whole or not at all."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from orbgrand._io import atomic_path

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_KEPT = re.compile(r"\s*(?:[-+=@\t\r].*|[\d.,:/%-]+(?:e[-+]?\d+)?\s*|true|false)", re.I | re.S)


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
    with (
        atomic_path(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.DictWriter(file, header, lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _as_text(value) for key, value in row.items()} for row in rows)


def _as_text(value: object) -> object:
    """Mark text that a spreadsheet would not keep with an apostrophe, as spreadsheets do."""
    if not isinstance(value, str):
        return value
    text = value.replace("\r", "\n")  # the writer quotes only the line end that it uses
    return f"'{text}" if _NOT_KEPT.fullmatch(text) else text


@contextmanager
def plot(
    path: Path, title: str, rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.8)
) -> Iterator[list[Any]]:
    """Yield a figure's axes, row by row, and then save it. No display is needed."""
    from matplotlib.figure import Figure  # slow to import, and workers never draw

    figure = Figure(figsize=size, layout="constrained")
    title, families = _drawable(title)
    figure.suptitle(title, family=families, fontsize=11, parse_math=False)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.grid(alpha=0.3)
    yield panels
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _drawable(text: str) -> tuple[str, list[str]]:
    """Return a text and the fonts that draw it, with an escape for each character that none has."""
    from matplotlib import font_manager as fonts

    def lacking(family: str, wanted: set[str]) -> set[str]:
        held = fonts.get_font(fonts.findfont(fonts.FontProperties(family=[family]))).get_charmap()
        return {character for character in wanted if ord(character) not in held}

    families = list(fonts.FontProperties().get_family())
    missing = lacking(families[0], set(text) - {"\n"})
    # Matplotlib's last resort has a box for every character.
    plain = {f.name for f in fonts.fontManager.ttflist if (f.style, f.weight) == ("normal", 400)}
    for family in sorted(name for name in plain if missing and "Last Resort" not in name):
        if (left := lacking(family, missing)) != missing:
            families, missing = [*families, family], left
    escapes = {ord(each): each.encode("unicode_escape").decode() for each in missing}
    return text.translate(escapes), families
