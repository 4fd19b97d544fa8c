"""SigMF recordings: bare samples, beside a JSON file that gives their type."""

import json
import os
import re
from os import PathLike, fspath
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._core.errors import InputError

_DATA, _META = ".sigmf-data", ".sigmf-meta"
_DATATYPE = re.compile(r"([cr])(?:(f32|f64|[iu]32|[iu]16)_([lb])e|([iu]8)(?:_[lb]e)?)")


class SampleType(NamedTuple):
    """The type of a stored number, and how many make a sample."""

    name: str
    dtype: np.dtype
    parts: int = 1


def find_recording(path: str | PathLike[str]) -> tuple[str | PathLike[str], SampleType | None]:
    """Return the path of the samples, and their type if `path` names either file of a pair."""
    text = fspath(path)
    suffix = Path(text).suffix
    stem = text.removesuffix(suffix)
    if suffix not in (_DATA, _META):
        if text == "-" or os.path.lexists(text) or not os.path.lexists(text + _META):
            return path, None
        stem = text
    meta = stem + _META
    if suffix == _DATA and not os.path.lexists(meta):
        return path, None
    try:
        with Path(meta).open("rb") as file:
            content = json.load(file)
        top, captures = content["global"], content.get("captures", [])
        datatype, channels = top["core:datatype"], top.get("core:num_channels", 1)
        has_extras = top.get("core:dataset") or top.get("core:trailing_bytes")
        has_extras = has_extras or any(part.get("core:header_bytes") for part in captures)
        found = _DATATYPE.fullmatch(datatype)
    except OSError as error:
        raise InputError(f"cannot read {meta}: {error.strerror}; check the path") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        cause = "this is not SigMF's JSON with a core:datatype"
        raise InputError(f"{meta}: {cause}; mend it, or move it away and add --raw") from None
    if found is None:
        raise InputError(f"{meta}: {datatype[:24]!r} is no SigMF datatype, as cf32_le is; mend it")
    if channels != 1:
        raise InputError(f"{meta}: the recording has several channels; save the one to decode")
    if has_extras:
        cause = "the samples lie in a file of another format"
        raise InputError(f"{meta}: {cause}; save them bare, as {stem + _DATA}")
    number = found[2] or found[4]
    dtype = np.dtype(f"{'>' if found[3] == 'b' else '<'}{number[0]}{int(number[1:]) // 8}")
    return stem + _DATA, SampleType(datatype, dtype, 2 if found[1] == "c" else 1)
