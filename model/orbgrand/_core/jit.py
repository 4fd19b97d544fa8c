"""How the kernels are compiled, and kept on disk without ever going stale."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import is_jitted

from .sources import sources_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Once glibc has freed one large block, it keeps that much spare memory. Otherwise it hands each
# batch's arrays back to the system, and the next batch pays for their pages again.
np.empty(1 << 24, np.uint8)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write it.

    That copy is renewed after any change to the kernel's module or to what that imports. So a
    kernel may use the constants and kernels of other modules freely.
    """
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a `kernel` that allocates nothing, and whose sums may run in any order.

    It is inlined and counts no references, so a call for each frame costs nothing.
    """
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract", "nsz"})


def _compile(function: Function, **settings: Any) -> Function:
    compiled: Any = njit(nogil=True, error_model="numpy", **settings)(function)
    name, module = function.__qualname__, Path(function.__code__.co_filename).stem
    # Without the sources, or any folder that can be written, it is compiled in each process.
    with suppress(OSError, RuntimeError):
        if is_jitted(compiled) and (digest := sources_digest(function.__module__)):
            # Numba watches only the kernel's own file, but names the copy after the function.
            function.__qualname__ = f"{name}-{digest}"
            compiled.enable_caching()
            _delete_others(compiled.stats.cache_path, module, digest)
    function.__qualname__ = name
    return cast(Function, compiled)


@cache
def _delete_others(folder: str, module: str, digest: str) -> None:
    for path in Path(folder).glob(f"{module}.*.nb[ic]"):
        if digest not in path.name:
            path.unlink(missing_ok=True)
