"""Results as .npz or .csv, written a chunk at a time and moved into place only when whole."""

import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .._core.errors import InputError
from .._core.results import Decoding
from .atomic import atomic_path
from .words import Spell, bit_strings

FORMAT_VERSION = 1
_CSV_CELLS = 1 << 16  # formatted at a time

Write = Callable[[Decoding], None]


def open_results(path: Path, spell: Spell = bit_strings) -> AbstractContextManager[Write]:
    """Return a context whose value appends a chunk's results. The suffix picks the format."""
    if path.suffix.lower() not in (".npz", ".csv"):
        raise InputError(f"cannot tell the format of {path}; end the name with .npz or .csv")
    return _npz(path) if path.suffix.lower() == ".npz" else _csv(path, spell)


@contextmanager
def _npz(path: Path) -> Iterator[Write]:
    """A zip holds one array after another, so each grows in a file of its own until the end."""
    with atomic_path(path) as scratch, ExitStack() as stack:
        spools: dict[str, IO[bytes]] = {}
        empties: dict[str, np.ndarray] = {}
        scalars: dict[str, float] = {"format_version": FORMAT_VERSION}
        frames = 0

        def write(chunk: Decoding) -> None:
            nonlocal frames
            frames += len(chunk)
            for name in (field.name for field in fields(chunk)):
                value = getattr(chunk, name)
                if isinstance(value, np.ndarray):
                    if name not in spools:
                        spools[name] = stack.enter_context(tempfile.TemporaryFile(dir=path.parent))
                        empties[name] = np.empty((0, *value.shape[1:]), value.dtype)
                    spools[name].write(np.ascontiguousarray(value, empties[name].dtype).data)
                elif value is not None:
                    scalars[name] = value + (scalars.get(name, 0) if name == "cycles" else 0)

        yield write
        with zipfile.ZipFile(scratch, "w") as archive:
            for name, spool in spools.items():
                header = npy.header_data_from_array_1_0(empties[name])
                header["shape"] = (frames, *empties[name].shape[1:])
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member, spool:
                    npy.write_array_header_1_0(member, header)
                    spool.seek(0)
                    shutil.copyfileobj(spool, member)
            for name, value in scalars.items():
                with archive.open(f"{name}.npy", "w") as member:
                    npy.write_array(member, np.asarray(value))


@contextmanager
def _csv(path: Path, spell: Spell) -> Iterator[Write]:
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        frames = 0

        def write(chunk: Decoding) -> None:
            nonlocal frames
            columns = _csv_columns(chunk, frames)
            if not frames:
                file.write(",".join(columns) + "\n")
            step = max(_CSV_CELLS // len(columns), 1)
            for start in range(0, len(chunk), step):
                parts = (column[start : start + step] for column in columns.values())
                cells = [spell(p) if p.ndim == 2 else map(str, p.tolist()) for p in parts]
                file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))
            frames += len(chunk)

        yield write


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
    return columns
