"""What the AXI wrapper can be built with, beyond the `CoreConfig` of its core."""

from dataclasses import dataclass, field

from orbgrand import Code, InputError, Options
from orbgrand._core.errors import require_range

from .._frame.settings import OF_THE_CODE

# The settings that a built-in code decides, with H. The others can still be changed.
FIXED_BY_CODE = tuple(setting.name for setting in OF_THE_CODE)
WINDOWS = (4, 4096)


@dataclass(frozen=True, kw_only=True)
class Extras:
    """The options of the wrapper.

    window: the frames in a reorder buffer, or 0 to let results overtake each other.
    message_stream: also send each frame's message, as bytes.
    code, options: a code that is built in, and how it is decoded from reset.
    """

    window: int = 0
    message_stream: bool = False
    code: Code | None = None
    options: Options = field(default_factory=Options)

    def __post_init__(self) -> None:
        if self.window:
            require_range("window", self.window, *WINDOWS)
        if self.window & self.window - 1:
            raise InputError(f"window must be a power of two, not {self.window}")


PLAIN = Extras()
