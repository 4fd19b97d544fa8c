"""The source files that a module's behaviour can depend on."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path


def sources_digest(module: str) -> str | None:
    """Return a name that changes with a module, or with any of its package that it imports.

    Imports count however indirect they are, and wherever in a file they stand. If one has changed
    since the package's `_IMPORTED_AT`, what is loaded may differ from it, and there is no name.
    """
    package = sys.modules[module.partition(".")[0]]
    root, found, waiting = Path(package.__path__[0]), {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _read(root, name)
            waiting += imported
    if any(_path(root, name).stat().st_ctime > package._IMPORTED_AT for name in found):
        return None
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()[:16]


@cache
def _read(root: Path, module: str) -> tuple[str, list[str]]:
    """Return the hash of a module's source, and the modules under `root` that it imports."""
    path = _path(root, module)
    source = path.read_bytes()
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    imported = (name for node in ast.walk(ast.parse(source)) for name in _named(node, package))
    own = [name for name in imported if name.partition(".")[0] == root.name]
    # What is imported is a module, or else a name in one.
    modules = [name if _path(root, name).exists() else name.rpartition(".")[0] for name in own]
    return hashlib.sha256(source).hexdigest(), modules


def _named(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{base}.{alias.name}" for alias in node.names)


@cache
def _path(root: Path, module: str) -> Path:
    path = root.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
