"""Results as .npz or .csv, written a chunk at a time and moved into place only when whole."""

import pickle
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import IO, Any, TextIO

import numpy as np
from numpy.lib import format as npy

from .._core.errors import InputError
from .._core.padding import padded, widened, widest_of
from .._core.results import Decoding
from .atomic import atomic_path
from .words import Spell, strings

FORMAT_VERSION = 1
_CSV_CELLS = 1 << 16  # formatted at a time
_OWN_NAME = re.compile(
    r"frame|format_version|kept_.*|(?:p_)?candidate_\d+|bit_llr_\d+|"
    + "|".join(field.name for field in fields(Decoding))
)

# It takes a chunk's results, the text that was kept of each of its rows, and any names for that.
Write = Callable[[Decoding, np.ndarray, Sequence[str]], None]


def open_results(path: Path, spell: Spell) -> AbstractContextManager[Write]:
    """Return a context whose value appends a chunk's results. The suffix picks the format.

    Words are padded to the longest in the file.
    """
    if path.suffix.lower() not in (".npz", ".csv"):
        raise InputError(f"cannot tell the format of {path}; end the name with .npz or .csv")
    return _npz(path) if path.suffix.lower() == ".npz" else _csv(path, spell)


def counts(chunk: Decoding) -> dict[str, np.ndarray]:
    """Return the columns that end a row, but for the kept ones."""
    columns = {name: getattr(chunk, name) for name in ("corrected", "length", "code_index")}
    return {name: column for name, column in columns.items() if column is not None}


def kept_columns(kept: np.ndarray, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Return the kept columns by name, made to differ from each other and from a result's."""
    columns: dict[str, np.ndarray] = {}
    for place, column in enumerate(kept.T):
        name = names[place] if names and names[place] else str(place)
        if name == str(place) or _OWN_NAME.fullmatch(name):
            name = f"kept_{name}"
        while name in columns:
            name += f"_{place}"
        columns[name] = column
    return columns


class _Spool:
    """Objects that wait on the output's own disk, to be read back in order."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._file: IO[bytes] = stack.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        self._count = 0

    def append(self, item: object) -> None:
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._count += 1

    def drain(self) -> Iterator[Any]:
        with self._file as file:
            file.seek(0)
            for _ in range(self._count):
                yield pickle.load(file)


@contextmanager
def _npz(path: Path) -> Iterator[Write]:
    """A zip holds one array after another, so each grows in a file of its own until the end."""
    with atomic_path(path) as scratch, ExitStack() as stack:
        spools: dict[str, _Spool] = {}
        empties: dict[str, np.ndarray] = {}  # of the widest shape and type so far
        whole: dict[str, Any] = {"format_version": FORMAT_VERSION}
        frames = 0

        def write(chunk: Decoding, kept: np.ndarray, kept_names: Sequence[str]) -> None:
            nonlocal frames
            frames += len(chunk)
            values = {field.name: getattr(chunk, field.name) for field in fields(chunk)}
            if kept.size:
                values |= {"kept": kept, "kept_names": list(kept_names) or None}
            for name, value in values.items():
                if isinstance(value, np.ndarray):
                    if name not in spools:
                        spools[name], empties[name] = _Spool(scratch.parent, stack), value
                    spools[name].append(value)
                    shape = map(max, empties[name].shape[1:], value.shape[1:])
                    empties[name] = np.empty((0, *shape), np.result_type(empties[name], value))
                elif value is not None:
                    whole[name] = value + whole.get(name, 0) if name == "cycles" else value

        yield write
        with zipfile.ZipFile(scratch, "w") as archive:
            for name, spool in spools.items():
                header = npy.header_data_from_array_1_0(empty := empties[name])
                header["shape"] = (frames, *empty.shape[1:])
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    npy.write_array_header_1_0(member, header)
                    for part in spool.drain():
                        part = np.ascontiguousarray(padded(part, empty.shape[1:]), empty.dtype)
                        member.write(part.data)
            for name, value in whole.items():
                with archive.open(f"{name}.npy", "w") as member:
                    npy.write_array(member, np.asarray(value))


@contextmanager
def _csv(path: Path, spell: Spell) -> Iterator[Write]:
    """Frames of several lengths wait until the longest is known."""
    with atomic_path(path) as scratch, ExitStack() as stack:
        file = stack.enter_context(
            scratch.open("w", encoding="utf-8", errors="replace", newline="")
        )
        waiting, widest, frames = _Spool(scratch.parent, stack), (0, 0, 0), 0

        def write(chunk: Decoding, kept: np.ndarray, kept_names: Sequence[str]) -> None:
            nonlocal widest, frames
            widest = widest_of(chunk, widest)
            if chunk.length is None:
                _write_rows(file, chunk, kept_columns(kept, kept_names), frames, spell)
            else:
                waiting.append((chunk, kept_columns(kept, kept_names), frames))
            frames += len(chunk)

        yield write
        for chunk, kept, first in waiting.drain():
            _write_rows(file, widened(chunk, widest), kept, first, spell)


def _write_rows(
    file: TextIO, chunk: Decoding, kept: dict[str, np.ndarray], first: int, spell: Spell
) -> None:
    columns = _csv_columns(chunk, first) | kept
    if not first:
        file.write(",".join(map(_quoted, columns)) + "\n")
    step = max(_CSV_CELLS // len(columns), 1)
    for rows in (slice(start, start + step) for start in range(0, len(chunk), step)):
        index = None if chunk.code_index is None else chunk.code_index[rows]
        cells = [
            strings(spell(column[rows], index))
            if column.ndim == 2
            else map(_quoted if name in kept else str, column[rows].tolist())
            for name, column in columns.items()
        ]
        file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text


def _csv_columns(chunk: Decoding, first: int) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {"frame": first + np.arange(len(chunk))}
    for name in ("status", "p_error", "queries", "codeword", "message", "p_not_in_list"):
        columns[name] = getattr(chunk, name)
    for place in range(chunk.candidates.shape[1]):
        columns[f"candidate_{place}"] = chunk.candidates[:, place]
        columns[f"p_candidate_{place}"] = chunk.p_candidate[:, place]
    if chunk.bit_llrs is not None:
        columns |= {f"bit_llr_{position}": llrs for position, llrs in enumerate(chunk.bit_llrs.T)}
    if chunk.component_decodings is not None:
        columns["component_decodings"] = chunk.component_decodings
    if chunk.llr_step is not None:
        columns["llr_step"] = np.full(len(chunk), chunk.llr_step)
    columns["format_version"] = np.full(len(chunk), FORMAT_VERSION)
    # Newer columns come after it, since programs may read the others by position.
    if chunk.at_limit is not None:
        columns["at_limit"] = chunk.at_limit.astype(np.uint8)
    return columns | counts(chunk)
