"""Writing a file so that it is either whole or untouched."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from .._core.errors import InputError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it to `path` if the block succeeds.

    Missing folders are made, and removed again if it does not. A file that is replaced keeps its
    permissions. What a killed run left on its way to the same path is removed.
    """
    try:
        if path.exists() and not path.is_file():
            raise OSError(0, "it is a folder" if path.is_dir() else "it is not a regular file")
        target = Path(os.path.realpath(path))  # a link stays a link
        start, end = f".{target.stem[:50]}.", f".partial{path.suffix}"
        scratch = target.with_name(f"{start}{os.getpid()}{end}")
        if made := [folder for folder in target.parents if not folder.exists()]:
            target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(target.parent, start, end)
        scratch.touch(0o600 if target.exists() else 0o666)  # as private as it may have to be
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    try:
        with ExitStack() as held:
            if sys.platform != "win32":
                _lock(held.enter_context(scratch.open("r+b")))
            yield scratch
        _copy_permissions(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
        with suppress(OSError):  # one that holds anything stays
            for folder in made:
                folder.rmdir()


def _copy_permissions(old: Path, new: Path) -> None:
    with suppress(OSError):  # there is no old file, or its disk knows no permissions
        status = old.stat()
        mode = stat.S_IMODE(status.st_mode)
        if sys.platform != "win32":
            with suppress(OSError):
                os.chown(new, status.st_uid, -1)
            try:
                os.chown(new, -1, status.st_gid)
            except OSError:
                mode &= ~stat.S_IRWXG | mode << 3  # another group gets only what all have
        new.chmod(mode)


def _remove_abandoned(folder: Path, start: str, end: str) -> None:
    """A writer's number shows that it runs here, and its lock that it runs on another host."""
    if sys.platform == "win32":
        return
    pattern = re.compile(f"{re.escape(start)}([0-9]{{1,9}}){re.escape(end)}")
    with suppress(OSError):
        for path in folder.iterdir():
            found = pattern.fullmatch(path.name)
            if found and not _is_running(int(found[1])) and path.is_file():
                with suppress(OSError), path.open("r+b") as file:
                    if _lock(file):
                        path.unlink()


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


def _lock(file: IO[bytes]) -> bool:
    """Take a lock that lasts until the file is closed, or its process dies."""
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def refuse_overwrite(output: Path, *inputs: Path) -> None:
    """Refuse an output that would replace one of the inputs."""
    for source in inputs:
        with suppress(OSError):
            if output.samefile(source):
                raise InputError(f"{output} is also an input; choose another name for the output")
