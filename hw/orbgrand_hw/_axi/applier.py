"""The APPLY command."""

from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Shape, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig

from .._frame.code_tables import code_in
from .._frame.ports import column_layout
from .._frame.settings import SETTINGS, settings_layout
from .._lib.pipeline import Pipeline, fired
from .beats import lowest_bits, saturate
from .matrix_check import MatrixCheck, stray_rows
from .registers import WORD_BITS, Access, h_registers, layout_of

_OF_SETTINGS = ("n", "k", "list_size", "max_queries", "offset", "code")
_OF_MATRIX = ("h", "rank", "even", "parity_rows")
PROBLEMS = data.StructLayout({f"bad_{name}": 1 for name in (*_OF_SETTINGS, *_OF_MATRIX)})
# H is checked and copied again only after a write to one of these.
CODE_REGISTERS = ("h", "h_high", "n", "k", "parity_rows", "code")
_SETTLING = 3  # cycles from a change of `written` until `start` may come


class Applier(wiring.Component):
    """Check the written settings and H, then copy them into the core, or say what is wrong.

    The core sees nothing of a refused set. `written` and H must be steady from three cycles before
    `start` until `busy` falls, and `start` is ignored meanwhile. With `fixed_code` H is taken on
    trust, and reset acts as `start`.

    The input must stop between frames while it `holds`, and takes its own share of the settings at
    `applied`. With one code that lasts until the core has it all. With several it ends once the
    core knows of the write, for the core then holds back that code's frames alone.
    Latency: 6 cycles, plus the wait for `drained` and the core. After `code_written`, a cycle a
    column and one a row to check H, and 3 a column to copy it.
    """

    start: Signal
    written: Any
    code_written: Signal
    h_column: Signal
    drained: Signal
    h_position: Signal
    busy: Signal
    holds: Signal
    applied: Signal
    configured: Signal
    problems: Any
    column: stream.Interface
    settings: stream.Interface

    def __init__(self, config: CoreConfig, *, fixed_code: bool = False) -> None:
        self._config, self._fixed_code = config, fixed_code
        super().__init__(
            {
                "start": In(1),
                "written": In(layout_of(Access.SETTING)),
                "code_written": In(1),  # one of `CODE_REGISTERS`
                # The words at `h_position`, a cycle later.
                "h_column": In(WORD_BITS * len(h_registers(config))),
                "drained": In(1),  # the core has every beat of the frames begun
                "h_position": Out(range(config.max_n)),
                "busy": Out(1, init=fixed_code),
                "holds": Out(1),
                "applied": Out(1),
                "configured": Out(1),
                "problems": Out(PROBLEMS),
                "column": Out(stream.Signature(column_layout(config))),
                "settings": Out(stream.Signature(settings_layout(config))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, stage = self._config, Pipeline(m)
        position, settings = self.h_position, self.settings.payload
        fields = settings_layout(config, SETTINGS)
        m.d.comb += [settings[name].eq(self._setting(m, name, f.shape)) for name, f in fields]
        rows = stage(settings.n - settings.k)
        used_rows = stage(lowest_bits(rows, config.max_checks))
        column = stage(self.h_column)
        last_position = stage((settings.n - 1)[: len(position)])
        is_last = position == last_position
        m.d.comb += [
            self.column.payload.position.eq(position),
            self.column.payload.checks.eq(column),
            code_in(self.column.payload).eq(self.written.code),
            code_in(settings).eq(self.written.code),
        ]

        of_settings, of_matrix = self._judge_settings(m, rows, used_rows), Signal(PROBLEMS)
        checked = Signal(init=self._fixed_code)
        copied = Signal()
        clearing = Signal()
        scanning = Signal()
        scanned = Signal()
        if not self._fixed_code:
            m.submodules.matrix_check = check = MatrixCheck(config.max_checks, len(column))
            m.d.comb += [
                check.clear.eq(clearing),
                check.i.valid.eq(stage.flag(scanning, 2)),
                check.i.payload.word.eq(column),
                check.i.payload.last.eq(stage(is_last, 2, name="column_is_last")),
                check.used_rows.eq(used_rows),
                check.parity_rows.eq(settings.parity_rows),
                scanned.eq(check.done),
                of_matrix.eq(self._judge_matrix(m, check.findings)),
            ]
            with m.If(stage.flag(self.code_written)):
                m.d.sync += [checked.eq(0), copied.eq(0)]

        def refuse_for(problems: Any) -> None:
            m.d.sync += self.problems.eq(problems)
            with m.If(problems.as_value().any()):
                m.d.sync += self.busy.eq(0)
                m.next = "idle"

        was_last = stage(is_last)
        pausing = Signal()
        committing = Signal()
        with m.If(self.column.valid | self.settings.valid):
            m.d.sync += pausing.eq(0)
        has_several = config.codes > 1
        m.d.comb += [
            self.holds.eq((pausing if has_several else self.busy) | ~self.configured),
            self.applied.eq(stage.flag(committing) if has_several else fired(self.settings)),
        ]
        awake = stage.flag(Const(1), _SETTLING, name="awake")
        with m.FSM(init="waking" if self._fixed_code else "idle"):
            if self._fixed_code:
                with m.State("waking"), m.If(awake):
                    m.next = "judge settings"
            with m.State("idle"), m.If(self.start):
                m.d.sync += self.busy.eq(1)
                m.next = "judge settings"
            with m.State("judge settings"):
                m.d.comb += clearing.eq(~checked)
                m.d.sync += position.eq(0)
                m.next = "scan"
                with m.If(checked):
                    m.next = "weigh"
                refuse_for(of_settings)
            with m.State("scan"):
                m.d.comb += scanning.eq(1)
                m.d.sync += position.eq(position + 1)
                with m.If(is_last):
                    m.next = "eliminate"
            with m.State("eliminate"), m.If(scanned):
                m.next = "weigh"
            with m.State("weigh"):
                m.d.sync += [checked.eq(1), position.eq(0)]
                m.next = "judge matrix"
            with m.State("judge matrix"):
                m.d.sync += pausing.eq(~of_matrix.as_value().any())
                m.next = "drain"
                refuse_for(of_matrix)
            with m.State("drain"), m.If(self.drained):
                m.d.comb += committing.eq(1)
                m.d.sync += self.settings.valid.eq(copied)
                m.next = "address"
                with m.If(copied):
                    m.next = "copy settings"
            with m.State("address"):
                m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += self.column.valid.eq(1)
                m.next = "copy column"
            with m.State("copy column"), m.If(self.column.ready):
                m.d.sync += [self.column.valid.eq(0), position.eq(position + 1)]
                m.next = "address"
                with m.If(was_last):
                    m.d.sync += [self.settings.valid.eq(1), copied.eq(1)]
                    m.next = "copy settings"
            with m.State("copy settings"), m.If(self.settings.ready):
                m.d.sync += [self.settings.valid.eq(0), self.configured.eq(1), self.busy.eq(0)]
                m.next = "idle"
        return m

    def _judge_settings(self, m: Module, rows: Any, used_rows: Any) -> Any:
        """Return the `PROBLEMS` that can be told without H, 4 cycles after `written`."""
        config, written, stage = self._config, self.written, Pipeline(m)

        def outside(name: str, value: Any, low: int, high: int) -> Any:
            return stage((value < low) | (value > high), name=f"{name}_outside")

        ranges = {
            "n": (2, config.max_n),
            "k": (1, config.max_n - 1),
            "list_size": (1, config.max_list_size),
            "max_queries": (1, config.max_queries),
            "code": (0, config.codes - 1),
        }
        bad = {name: outside(name, written[name], *limits) for name, limits in ranges.items()}
        bad["k"] = (bad["k"] | outside("rows", rows, 1, config.max_checks)) & ~bad["n"]
        offset_strays = stage(stray_rows(self._offset, used_rows))
        bad["offset"] = offset_strays & ~bad["n"] & ~bad["k"]
        return _registered(m, bad, "of_settings")

    def _judge_matrix(self, m: Module, found: Any) -> Any:
        """Return the first of the `PROBLEMS` that H has, a cycle after the findings."""
        settings = self.settings.payload
        needs_parity = Pipeline(m)(settings.offset.any() | self._config.check_masks)
        is_sound = ~found.stray & ~found.dependent
        skips = is_sound & settings.even
        bad = {
            "h": found.stray,
            "rank": found.dependent & ~found.stray,
            "even": skips & found.odd,
            "parity_rows": skips & ~found.odd & needs_parity & found.wrong_parity_rows,
        }
        return _registered(m, bad, "of_findings")

    @property
    def _offset(self) -> Any:
        return Cat(self.written.offset, self.written.offset_high)

    def _setting(self, m: Module, name: str, shape: Any) -> Any:
        """Return the register, or else the bit of MODE, that has a setting's name."""
        if name not in self.written.shape().members:
            return self.written.mode[name]
        if name == "offset":
            return self._offset
        shape = Shape.cast(shape)
        if shape.signed:
            stage = partial(Pipeline(m), name=f"{name}_fits")
            return stage(saturate(self.written[name], shape.width, stage), name=name)
        return self.written[name]


def _registered(m: Module, bad: dict[str, Any], name: str) -> Any:
    problems = Signal(PROBLEMS, name=name)
    m.d.sync += [problems[f"bad_{kind}"].eq(value) for kind, value in bad.items()]
    return problems
