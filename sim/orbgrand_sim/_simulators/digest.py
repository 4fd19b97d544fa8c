"""Names for cached builds."""

import hashlib
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path


def digest(*parts: str) -> str:
    """Return a short name that changes with any of `parts`."""
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]


def source_digest() -> str:
    """Return a name that changes with any code that a design can be made from."""
    folders = (Path(str(files(name))) for name in ("orbgrand", "orbgrand_hw", "orbgrand_boards"))
    paths = (path for folder in folders for path in sorted(folder.rglob("*.py")))
    return digest(version("amaranth"), *(path.read_text(encoding="utf-8") for path in paths))
