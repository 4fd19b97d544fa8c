"""A pickle names the module of each class, so those of the releases must still be found."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType

# By the old module: each class's present module and name. `_product` is a package now, and has its
# one class itself.
_MOVED = {
    "_code": {"Code": "_core.code.Code", "Framing": "_core.code.Framing"},
    "_config": {"CoreConfig": "_decoders.config.CoreConfig"},
    "_formats": {"Formats": "_core.formats.Formats"},
    "_results": {"Decoding": "_core.results.Decoding", "Status": "_core.results.Status"},
    "_options": {
        "Options": "_core.options.Options",
        **{f"_Unset{of}": f"_core.declarations._Default{of}" for of in ("Int", "Float", "Str")},
    },
}


def open_old_pickles() -> None:
    """Put a stand-in under each old module's name. It imports nothing until it is asked."""
    for old in _MOVED:
        module = sys.modules[f"{__package__}.{old}"] = ModuleType(f"{__package__}.{old}")
        vars(module)["__getattr__"] = partial(_moved_class, old)


def _moved_class(old: str, name: str) -> object:
    if name not in _MOVED[old]:
        raise AttributeError(name)
    home, _, name = _MOVED[old][name].rpartition(".")
    return getattr(import_module(f".{home}", __package__), name)
