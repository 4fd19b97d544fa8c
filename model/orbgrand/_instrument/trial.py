"""One point of a campaign, as the tables that the instrument is loaded with."""

import numpy as np

from .._codes.channel import ChannelName, noise_variance, point_entropy
from .._core import gf2
from .._core.code import Code
from .._core.formats import Formats
from .._core.types import Bits, Ints
from .alias import alias_table, draw_counts
from .formats import GROUP, RUN_BITS, SEED_BITS, STREAMS
from .generator import seed_bytes
from .odds_bins import OddsBins

_NUMBER_BITS = 63  # of a frame's number


class Trial:
    """The numbered frames of `code.linear` at one Eb/N0, and the bins for their results.

    Frame t sends a random codeword, plus one more for each bit that is set in t. So every word is
    uniform on the code, any three are independent, and the next word takes one XOR. The noise of
    frame t is groups `groups` x t and up of the streams.
    """

    def __init__(
        self,
        code: Code,
        ebn0_db: float,
        seed: int,
        channel: ChannelName,
        formats: Formats,
        bins: OddsBins,
    ) -> None:
        self.code, self.formats, self.bins = code.linear, formats, bins
        self.table = alias_table(draw_counts(channel, noise_variance(code, ebn0_db), formats))
        self.groups = -(-self.code.n // GROUP)
        entropy = point_entropy(ebn0_db, seed)
        noise = _random_bits(entropy, 0, STREAMS, SEED_BITS)
        # A seed of zero would stay zero.
        self._seeds = [int.from_bytes(np.packbits(row).tobytes(), "big") or 1 for row in noise]
        words = self.code.encode(_random_bits(entropy, 1, 1 + _NUMBER_BITS, self.code.k))
        self._base, self._rows = words[0], words[1:]

    @property
    def steps(self) -> Bits:
        """Row i turns a frame's word into the next, if the frame's number ends in i ones."""
        steps: Bits = np.bitwise_xor.accumulate(self._rows[:RUN_BITS])
        return steps

    @property
    def counted(self) -> Bits:
        """1 where a wrong bit counts: at the message, or else at the first information set."""
        positions = self.code.message_positions or gf2.row_reduce(self.code.g)[1]
        return np.isin(np.arange(self.code.n), positions).astype(np.uint8)

    def word(self, frame: int) -> Bits:
        """Return the codeword that a frame sends."""
        chosen = [place for place in range(frame.bit_length()) if frame >> place & 1]
        word: Bits = self._base ^ np.bitwise_xor.reduce(self._rows[chosen])
        return word

    def seed(self, frame: int) -> bytes:
        """Return the bytes that start the streams at a frame."""
        return seed_bytes(self._seeds, frame * self.groups)

    def frames(self, first: int, count: int) -> tuple[Bits, Ints]:
        """Return the codewords and the LLR codes that the chip makes, both count x n."""
        from .drawing import draw  # here, so that the RTL and the host need no Numba

        steps = np.bitwise_xor.accumulate(self._rows)
        return draw(self.seed(first), self.word(first), steps, first, count, self.table)


def _random_bits(entropy: list[int], purpose: int, rows: int, columns: int) -> Bits:
    """Unlike NumPy's generators, its seed sequences promise the same bits in every version."""
    words = np.random.SeedSequence(entropy, spawn_key=[purpose], pool_size=8)
    return (words.generate_state(rows * columns) >> 31).astype(np.uint8).reshape(rows, columns)
