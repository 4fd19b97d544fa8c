"""The driver of a whole core's stream ports."""

from dataclasses import fields, replace

import numpy as np

from harness import Bench, Block
from orbgrand import Options, make_code, transmit
from orbgrand._decoders.reference import decode_fixed
from orbgrand_hw import Decoder, columns_for, settings_for
from orbgrand_hw._frame import beat_layout, pack_frames, unpack_results

# For each size, an even code that fills it, an odd code's length, and the Eb/N0 at which searches
# are short. The odd code has all the checks that the core holds.
CODES = {
    16: ("ebch:16,11", 15, 3),
    32: ("ebch:32,21", 29, 3),
    64: ("ebch:64,51", 61, 4),
    128: ("ebch:128,113", 125, 5.5),
}


class Core(Bench):
    """Sends codes, settings and frames, and holds every bit of each result to the model."""

    def __init__(self, dut, component):
        super().__init__(dut, component)
        self.config = component.config
        even, n, self.ebn0 = CODES[self.config.max_n]
        self.even_code = make_code(even)
        self.odd_code = make_code(f"rlc:{n},{n - self.config.max_checks},seed=1")
        self.code_place = beat_layout(replace(self.config, codes=1)).size
        # The compact core takes a hundred times as many cycles a frame.
        self.batch = 6 if self.config.slots == 1 else 40

    async def configure(self, code, number=None, **options):
        """In a core with several codes, this one takes `number`, by default the last."""
        self._number = self.config.codes - 1 if number is None else number
        self._named = {"code": self._number} if self.config.codes > 1 else {}
        await self.column.send(column | self._named for column in columns_for(code))
        await self.set_options(code, **options)

    async def set_options(self, code, **options):
        usual = {"decoder": self.config.decoder, "max_queries": 400}
        self.code, self.options = code, Options(**usual | options)
        await self.settings.send([settings_for(self.config, code, self.options) | self._named])

    def noisy(self, frames=None, seed=0, ebn0=None):
        llrs = transmit(self.code, ebn0 or self.ebn0, frames or self.batch, seed)[1]
        return self.config.formats.quantise(llrs)

    def beats(self, llrs, first_tag=0):
        packed = pack_frames(self.config, llrs, first_tag + np.arange(len(llrs)))
        number = self._number << self.code_place
        return [int.from_bytes(beat, "little") | number for frame in packed for beat in frame]

    def model(self, llrs):
        added, formats = self.code.offset, self.config.formats
        output = decode_fixed(np.where(added, -llrs, llrs), self.code.linear, self.options, formats)
        is_listed = np.arange(self.options.list_size) < np.maximum(output.found, 1)[:, None]
        return replace(output, words=output.words ^ added * is_listed[..., None])

    async def results_of(self, sending, frames, stall=0.0):
        results = self.o.collect(stall)
        await sending
        await self.until(lambda: sum(result.last for result in results) >= frames, quiet=200)
        self.o.task.cancel()
        assert not self.o.valid.value
        return results

    async def check(self, llrs, idle=0.0, stall=0.0):
        results = await self.results_of(self.i.send(self.beats(llrs), idle), len(llrs), stall)
        assert sorted(result.tag for result in results if result.last) == list(range(len(llrs)))
        return self.compare(results, self.model(llrs))

    def compare(self, results, expected):
        size = -(-self.o.payload.shape.size // 8)
        rows = np.array([list(r.as_bits().to_bytes(size, "little")) for r in results], np.uint8)
        output = unpack_results(self.config, *expected.words.shape[:0:-1], rows)
        for field in fields(output):
            np.testing.assert_array_equal(
                getattr(output, field.name), getattr(expected, field.name), field.name
            )
        n = expected.words.shape[2]
        assert not any(result.codeword >> n for result in results)
        return output


class WholeCore(Block):
    driver = Core

    def __init__(self, config):
        super().__init__(Decoder, config)
        self.cycles = (
            500_000 if config.slots == 1 else 40_000 * (1 + 2 * (config.llrs_per_beat < 4))
        )
