"""What one export is: a core, the options of its wrapper, and a name."""

import re
import textwrap
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from orbgrand import CoreConfig, InputError
from orbgrand._decoders.flat_config import parameters
from orbgrand_hw._axi import PLAIN, Extras

from .reserved_words import RESERVED

DEFAULT_NAME = "orbgrand"
_LONGEST_NAME = 48  # C99 tells names apart by 63 characters, and the driver's add to it


@dataclass(frozen=True)
class Ip:
    """`name` is the top module, the stem of the files, and the prefix of all that they declare."""

    config: CoreConfig
    extras: Extras = PLAIN
    name: str = DEFAULT_NAME

    def __post_init__(self) -> None:
        name = self.name
        self.extras.check(self.config)
        # Both languages keep names with a leading or double underscore, as do the submodules.
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name):
            raise InputError(
                f"the name {name!r} is not an identifier in both Verilog and C; begin with a "
                "letter, and go on with letters and digits, with single underscores between them"
            )
        if name in RESERVED:
            raise InputError(f"the name {name!r} is reserved in Verilog or C; choose another")
        if len(name) > _LONGEST_NAME:
            raise InputError(f"the name has {len(name)} characters; use at most {_LONGEST_NAME}")

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of the core, and the options of the wrapper that are in use."""
        extras = self.extras
        options = {
            "window": extras.window,
            "message_stream": extras.message_stream,
            "dma": extras.dma,
            "code": extras.code and extras.code.name,
            **{f"code{number}": code.name for number, code in enumerate(extras.preloaded)},
        }
        return parameters(self.config) | {name: value for name, value in options.items() if value}

    def banner(self, comment: str) -> str:
        """Return the first lines of each file, each behind `comment`."""
        values = (f"{name}={value}" for name, value in self.parameters.items())
        release = version("orbgrand")
        lines = [
            "SPDX-License-Identifier: BSD-2-Clause",
            f"Written by `orbgrand export`, version {release}. See its docs/datasheet.md.",
            *textwrap.wrap(" ".join(map(in_comment, values)), 90),
        ]
        return "\n".join(f"{comment} {line}" for line in lines)


def in_comment(text: str) -> str:
    """Return a word that cannot end a comment, as a code's name could: it can be any path."""
    return re.sub(r"[^\w=:,./+-]", "_", text, flags=re.A)
