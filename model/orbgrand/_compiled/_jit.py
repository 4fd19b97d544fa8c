"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk.

    Numba renews that copy only when the kernel's own file changes. So a kernel takes other modules'
    constants as arguments, and a change to a kernel of another file that it calls needs a `touch`.
    """
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))
