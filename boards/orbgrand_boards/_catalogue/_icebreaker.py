"""The iCEBreaker: an iCE40 UP5K."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from .._toolchain.board import Board
from .._toolchain.families import Ice40

BOARD = Board(
    platform=ICEBreakerPlatform,
    family=Ice40(),
    clocks_mhz={"small": 30},
    programmer=("iceprog",),
)
