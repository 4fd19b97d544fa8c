"""A `CoreConfig` and its `Formats` as one flat set of named numbers."""

from dataclasses import asdict, fields
from typing import Any

from orbgrand import CoreConfig, Formats, InputError

# The widths that a small `max_n` caps, each at its least.
_NARROWEST = {
    "orbgrand": {"llrs_per_beat": 1, "lanes": 2, "cells": 1},
    "gcd": {"llrs_per_beat": 4, "lanes": 4, "cells": 1},
}


def parameters(config: CoreConfig) -> dict[str, Any]:
    """Return every parameter of a build by name."""
    values = asdict(config)
    formats: dict[str, Any] = values.pop("formats")
    return values | formats


def customised(base: CoreConfig, changes: dict[str, Any]) -> CoreConfig:
    """Return `base` with `changes`. Widths that were not chosen shrink to suit a short `max_n`."""
    narrowest = _NARROWEST[base.decoder]
    inherited, values = parameters(base), parameters(base) | narrowest | changes
    _config(values)  # what is still wrong is the caller's choice
    for name in narrowest.keys() - changes.keys():
        values[name] = inherited[name]
        while not _is_valid(values):
            values[name] //= 2
    return _config(values)


def _config(values: dict[str, Any]) -> CoreConfig:
    rest = dict(values)
    formats = Formats(**{field.name: rest.pop(field.name) for field in fields(Formats)})
    return CoreConfig(formats=formats, **rest)


def _is_valid(values: dict[str, Any]) -> bool:
    try:
        _config(values)
    except InputError:
        return False
    return True
