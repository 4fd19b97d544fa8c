"""A named array of a file, and the choice among several."""

import errno
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.limits import MAX_LOADED_VALUES
from .grid import Grid, array_grid, plane
from .source import Source


@dataclass(frozen=True)
class Variable:
    """An array as its header describes it. Nothing is read or allocated until `open`."""

    name: str
    shape: tuple[int, ...]
    open: Callable[[], Grid]  # of the shape that `plane` gives

    @property
    def is_stack(self) -> bool:
        """Whether more than two dimensions are longer than 1."""
        return sum(size > 1 for size in self.shape) > 2


def choose(source: Source, sizes: Mapping[str, int], names: Sequence[str]) -> str:
    """Return the name that the path gives, else the one of `names`, else the only array's."""
    if not sizes:
        raise source.error("the file holds no numeric array; save one, or export CSV")
    if source.member is None:
        usual = [name for name in sizes if name.lower() in names]
        arrays = [name for name, size in sizes.items() if size > 1]
        for candidates in (usual, arrays, list(sizes)):
            if len(candidates) == 1:
                return candidates[0]
    elif source.member in sizes:
        return source.member
    held = ", ".join(repr(name[:40]) for name in list(sizes)[:10])
    raise source.error(f"the file holds {held}; pick one as {source.name}:NAME")


@contextmanager
def library_errors(source: Source) -> Iterator[None]:
    """The libraries raise a dozen types on a damaged file, and warn of some damage."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        detail = " ".join(str(error).split())[:100] or type(error).__name__
        raise source.error(f"the file is damaged ({detail}); save or copy it again") from None


def loaded_grid(array: Any) -> Grid:
    """Wrap an array that was read whole, full or sparse."""
    if hasattr(array, "check_format"):
        array.check_format()  # `toarray` trusts the indices
        if (np.diff(array.indptr) < 0).any():  # which that misses when the last one is 0
            raise ValueError("the sparse indices are out of order")
    values = array if isinstance(array, np.ndarray) else array.toarray()
    return array_grid(values.reshape(plane(values.shape)))


def require_loadable(source: Source, shape: Sequence[int]) -> None:
    """Refuse an array that is too large to read whole."""
    count = math.prod(map(int, shape))
    if count > MAX_LOADED_VALUES:
        raise source.error(
            f"{count:,} values are above the limit of {MAX_LOADED_VALUES:,} for a format that is "
            "only read whole; save a full array with -v7.3, or as .npy"
        )
