"""Tables on standard output; remarks and progress on standard error."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    SpinnerColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    """Print a table whole: a narrow terminal wraps it, but no digit is cut."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for header in headers:
        table.add_column(header, justify="right")
    for row in rows:
        table.add_row(*row)
    console = Console(width=1000, markup=False, highlight=False)
    if title:
        console.print(title)
    console.print(table)


def remark(kind: str, text: str) -> None:
    """Print a note or a warning, which does not stop the command."""
    print(f"orbgrand: {kind}: {text}", file=sys.stderr)


def progress(disable: bool = False) -> Progress:
    """Return a progress display that shows only on a terminal and clears itself."""
    console = Console(stderr=True)
    return Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=Console().is_terminal,
        disable=disable or not console.is_terminal,
    )
