"""Soft-output ORBGRAND and GCD: codes, a channel, and one call that decodes on any engine.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

from importlib import import_module as _import_module
from time import time as _time
from typing import TYPE_CHECKING

from ._old_pickles import open_old_pickles as _open_old_pickles

_open_old_pickles()
_IMPORTED_AT = _time()  # no kernel is cached from sources that change after this

if TYPE_CHECKING:
    from ._public import *  # noqa: F403
else:
    # They load on first use, so that `--help` can read the options and presets without NumPy.
    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            public = vars(_import_module("._public", __name__))
            for each in ("__all__", *public["__all__"]):
                globals().setdefault(each, public[each])
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()} - {"TYPE_CHECKING"})
