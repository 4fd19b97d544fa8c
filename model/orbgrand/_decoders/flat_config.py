"""A `CoreConfig` and its `Formats` as one flat set of named numbers."""

from dataclasses import asdict, fields
from typing import Any

from .._core.formats import Formats
from .config import CoreConfig, ranges_of


def parameters(config: CoreConfig) -> dict[str, Any]:
    """Return every parameter of a build by name."""
    values = asdict(config)
    formats: dict[str, Any] = values.pop("formats")
    return values | formats


def customised(base: CoreConfig, changes: dict[str, Any]) -> CoreConfig:
    """Return `base` with `changes`. Widths that were not chosen shrink to suit a short `max_n`."""
    values = parameters(base) | changes
    for name, allowed in ranges_of(values["decoder"], values["max_n"]).items():
        if name not in changes:
            values[name] = min(values[name], allowed.high)
    formats = Formats(**{field.name: values.pop(field.name) for field in fields(Formats)})
    return CoreConfig(formats=formats, **values)
