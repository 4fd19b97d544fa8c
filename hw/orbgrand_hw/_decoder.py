"""The whole core."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import connect, flipped

from orbgrand import CoreConfig
from orbgrand._decoders.config import preset_config

from ._frame.back_end import BackEnd
from ._frame.code_tables import code_in
from ._frame.ports import decoder_members
from ._frame.sizes import Sizes
from ._frontend.front_end import FrontEnd
from ._frontend.slot_control import SlotControl
from ._gcd.back_end import GcdBackEnd
from ._lib.arbiters import broadcast
from ._lib.pipeline import Pipeline
from ._orbgrand.back_end import OrbgrandBackEnd
from ._output.bit_llrs.stage import BitLlrs
from ._output.result_output import ResultOutput

_BACK_ENDS: dict[str, type[BackEnd]] = {"orbgrand": OrbgrandBackEnd, "gcd": GcdBackEnd}


class Decoder(wiring.Component):
    """A soft-output decoder for any code that fits `config`, a `CoreConfig` or a preset.

        i -> FrontEnd -> OrbgrandBackEnd or GcdBackEnd -> ResultOutput -> o

    Ports, all streams (their payloads are in `_frame.ports` and `_frame.settings`):

    column, settings: write the n columns of H, then the settings; `columns_for` and
        `settings_for` make the payloads. Settings alone can be rewritten. A write waits until no
        frame is in flight, and holds back new ones meanwhile. `i` is not ready from reset or a
        written column until settings have been written and worked through.
    i: frames of LLR codes, `llrs_per_beat` a beat, `last` on the final beat.
    o: for each frame, its candidates, most likely first. Frames can overtake each other, so each
        result carries its frame's tag.
    bit_llrs: only if `config.bit_llrs`, and silent unless the settings ask for it. Each frame's
        LLRs, in the order of `o` and in the format of `i`. Either output can hold up the core.

    If `config.codes` is above 1, each payload also has a `code`, and each code its own H and
    settings. A write then waits only for the frames of its code, and holds back only those. A frame
    of a code that has never been written gets the status `UNKNOWN_CODE`.

    Results equal the `fixed` engine's in every bit. Throughput is at best a beat a cycle, and
    falls with the noise; docs/performance.md has figures and the latency formula.
    """

    i: stream.Interface
    o: stream.Interface
    bit_llrs: stream.Interface
    column: stream.Interface
    settings: stream.Interface

    _sparing = False  # see `BackEnd`

    def __init__(self, config: CoreConfig | str = "fast") -> None:
        self.config = preset_config(config) if isinstance(config, str) else config
        super().__init__(decoder_members(self.config))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = Sizes(self.config)
        back_end = _BACK_ENDS[self.config.decoder](self.config, sparing=self._sparing)
        m.submodules.slot_control = control = SlotControl(sizes)
        m.submodules.front_end = front_end = FrontEnd(sizes)
        m.submodules[self.config.decoder] = back_end
        m.submodules.result_output = output = ResultOutput(sizes)

        # The frame's own path.
        connect(m, flipped(self.i), front_end.i)
        connect(m, front_end.sorted, back_end.sorted)
        connect(m, front_end.job, back_end.job)
        connect(m, back_end.o, output.i)
        connect(m, output.o, flipped(self.o))

        # What blocks file by slot, for the output to look up.
        connect(m, front_end.hard, output.hard)
        connect(m, front_end.tag, output.tag)
        connect(m, back_end.flips, output.flips)
        connect(m, back_end.outcome, output.outcome)

        # Slots and settings.
        connect(m, flipped(self.column), control.column)
        connect(m, flipped(self.settings), control.settings)
        connect(m, control.slot, front_end.slot)
        connect(m, output.released, back_end.released)
        settings = self._in_force(m, control.current)
        connect(m, self._last_reader(m, settings, front_end, output).released, control.released)
        broadcast(m, control.h, front_end.h, back_end.h)
        m.d.comb += [
            *(block.settings.eq(settings) for block in (front_end, back_end, output)),
            control.code.eq(code_in(self.i.payload)),
            front_end.is_unknown.eq(control.is_unknown),
            back_end.changed.eq(control.changed),
            control.busy.eq(Pipeline(m).flag(back_end.busy)),
        ]
        return m

    def _in_force(self, m: Module, written: Any) -> Any:
        """Return the settings that the blocks see."""
        return written

    def _last_reader(
        self, m: Module, settings: Any, front_end: FrontEnd, output: ResultOutput
    ) -> BitLlrs | ResultOutput:
        """Add the bit LLRs, if the build has them, and return the block that releases the slots."""
        if not self.config.bit_llrs:
            return output
        m.submodules.bit_llr_stage = stage = BitLlrs(Sizes(self.config))
        connect(m, front_end.hard, stage.hard)
        connect(m, front_end.unsorted, stage.unsorted)
        connect(m, output.sent, stage.sent)
        connect(m, stage.o, flipped(self.bit_llrs))
        m.d.comb += stage.settings.eq(settings)
        return stage
