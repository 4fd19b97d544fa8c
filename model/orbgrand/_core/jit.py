"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Once glibc has freed one large block, it keeps that much spare memory. Otherwise it hands each
# batch's arrays back to the system, and the next batch pays for their pages again.
np.empty(1 << 24, np.uint8)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write it.

    Numba renews that copy only when the kernel's own file changes. So a kernel takes other modules'
    constants as arguments, and a change to a kernel of another file that it calls needs a `touch`.
    """
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Compile a `kernel` that allocates nothing, and whose sums may run in any order.

    It is inlined and counts no references, so a call for each frame costs nothing.
    """
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract", "nsz"})


def _compile(function: Function, **settings: Any) -> Function:
    settings |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, njit(cache=True, **settings)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, njit(**settings)(function))
