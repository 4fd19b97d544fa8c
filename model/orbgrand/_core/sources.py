"""The source files that a module's behaviour can depend on."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path


@cache
def sources_digest(module: str) -> str:
    """Return a name that changes with a module, or with any of its package that it imports.

    Imports count however indirect they are, and wherever in a file they stand.
    """
    root = Path(sys.modules[module.partition(".")[0]].__path__[0])
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _read(root, name)
            waiting += imported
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


def _path(root: Path, module: str) -> Path:
    path = root.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
