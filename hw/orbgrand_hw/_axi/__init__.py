"""The core behind AXI4-Stream and AXI4-Lite ports. docs/datasheet.md describes it."""

from .beats import (
    buffer_word_bytes,
    header_layout,
    llr_bytes,
    message_user_layout,
    result_beat_layout,
)
from .extras import PLAIN, Extras
from .registers import (
    ADDRESS_BITS,
    BY_NAME,
    REGISTERS,
    WORD_BYTES,
    Access,
    Register,
    access_of,
    constant_words,
    constants,
    h_registers,
    h_words,
    loading_words,
    reset_words,
    setting_words,
)
from .wrapper import AxiDecoder, axi_members

__all__ = [
    "ADDRESS_BITS",
    "BY_NAME",
    "PLAIN",
    "REGISTERS",
    "WORD_BYTES",
    "Access",
    "AxiDecoder",
    "Extras",
    "Register",
    "access_of",
    "axi_members",
    "buffer_word_bytes",
    "constant_words",
    "constants",
    "h_registers",
    "h_words",
    "header_layout",
    "llr_bytes",
    "loading_words",
    "message_user_layout",
    "reset_words",
    "result_beat_layout",
    "setting_words",
]
