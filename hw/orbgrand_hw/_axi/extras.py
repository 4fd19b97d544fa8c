"""What the AXI wrapper can be built with, beyond the `CoreConfig` of its core."""

from dataclasses import dataclass, field

from orbgrand import Code, CoreConfig, InputError, Options
from orbgrand._core.errors import require_range
from orbgrand._core.limits import MAX_TAG_BITS

from .._frame.cosets import with_masks_as_targets
from .._frame.settings import OF_THE_CODE

# The settings that a built-in code decides, with H. The others can still be changed.
FIXED_BY_CODE = tuple(setting.name for setting in OF_THE_CODE)
WINDOWS = (4, 4096)


@dataclass(frozen=True, kw_only=True)
class Extras:
    """The options of the wrapper.

    window: the frames in a reorder buffer, or 0 to let results overtake each other.
    message_stream: also send each frame's message, as bytes.
    dma: take frames behind headers, and send their results, in whole buffers.
    code: the one code of a core, built in for good.
    preloaded: the codes that are loaded at each reset, numbered from 0, into a core with several.
    options: how either is decoded from reset. Under their H, a mask is its own target.
    """

    window: int = 0
    message_stream: bool = False
    dma: bool = False
    code: Code | None = None
    preloaded: tuple[Code, ...] = ()
    options: Options = field(default_factory=Options)

    def __post_init__(self) -> None:
        if self.window:
            require_range("window", self.window, *WINDOWS)
        if self.window & self.window - 1:
            raise InputError(f"window must be a power of two, not {self.window}")
        if self.dma and self.message_stream:
            raise InputError("a DMA would lose each message's TUSER; drop --message-stream")
        object.__setattr__(self, "code", self.code and with_masks_as_targets(self.code))
        object.__setattr__(self, "preloaded", tuple(map(with_masks_as_targets, self.preloaded)))

    @property
    def codes(self) -> tuple[Code, ...]:
        """The codes that are in force from reset."""
        return (self.code,) if self.code else self.preloaded

    def check(self, config: CoreConfig) -> None:
        """Refuse what this core cannot be wrapped with."""
        if len(self.preloaded) > config.codes:
            raise InputError(f"codes is {config.codes}, but {len(self.preloaded)} are given")
        if self.dma and config.bit_llrs:
            raise InputError("only results are gathered into buffers; drop --dma or the bit LLRs")
        if self.dma and config.tag_bits == MAX_TAG_BITS:
            raise InputError(f"tag_bits is at most {MAX_TAG_BITS - 1} with --dma, which adds a bit")
        for code in self.preloaded if self.message_stream else ():
            if not (message_is_last(code) or code.message_positions == tuple(range(code.k))):
                raise InputError(
                    f"with several codes a message is a word's first or last k bits, and that of "
                    f"{code.name} is neither; drop --message-stream, or build that code in alone"
                )


def message_is_last(code: Code) -> bool:
    """Whether a code's message is the last k bits that the core has."""
    n = code.linear.n
    return code.message_positions == tuple(range(n - code.k, n))


PLAIN = Extras()
