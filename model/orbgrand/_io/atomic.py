"""Writing a file so that it is either whole or untouched."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._core.errors import InputError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it to `path` if the block succeeds.

    Missing folders are made, and removed again if it does not.
    """
    try:
        if path.exists() and not path.is_file():
            raise OSError(0, "it is a folder" if path.is_dir() else "it is not a regular file")
        target = Path(os.path.realpath(path))  # a link stays a link
        scratch = target.with_name(f".{target.stem[:50]}.{os.getpid()}.partial{path.suffix}")
        if made := [folder for folder in target.parents if not folder.exists()]:
            target.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
        with suppress(OSError):  # one that holds anything stays
            for folder in made:
                folder.rmdir()


def refuse_overwrite(output: Path, *inputs: Path) -> None:
    """Refuse an output that would replace one of the inputs."""
    for source in inputs:
        with suppress(OSError):
            if output.samefile(source):
                raise InputError(f"{output} is also an input; choose another name for the output")
