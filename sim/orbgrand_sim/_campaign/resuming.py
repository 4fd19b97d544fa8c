"""Whether a stored campaign is the one that is asked for.

A file from before a setting existed lacks it, and counts as having its default. So the default of
a new setting must be what earlier versions did.
"""

import json
from dataclasses import asdict
from typing import Any

from orbgrand import Formats

from .error_rates import ErrorRates
from .receivers import Receiver

_CODE = ("n", "k", "generator_sha256")


def first_difference(stored: dict[str, Any], experiment: ErrorRates) -> str | None:
    """Name a setting in which a stored configuration differs from the experiment's, if any does."""
    ours, theirs = _flat(experiment.configuration), _flat(stored)
    if any(theirs[name] != ours[name] for name in _CODE):
        return f"code is another, {theirs['code']}"
    del ours["code"], theirs["code"]  # a matrix file may have moved

    plain = ErrorRates(Receiver(experiment.receiver.code), experiment.ebn0_db)
    defaults = _flat(plain.configuration) | asdict(Formats())
    for name, value in ours.items():
        if (found := theirs.pop(name, defaults[name])) != value:
            return f"{name} is {found}, not {value}"
    return next((f"setting {name} is unknown to this version" for name in theirs), None)


def _flat(configuration: dict[str, Any]) -> dict[str, Any]:
    """Return the settings as JSON gives them back, with the formats among the rest."""
    settings: dict[str, Any] = json.loads(json.dumps(configuration))
    settings |= settings.pop("formats") or {}
    return settings
