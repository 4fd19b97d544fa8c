"""The APPLY command."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from orbgrand import CoreConfig

from .._pipeline import Pipeline
from .._ports import column_layout, settings_layout
from ._beats import saturate
from ._registers import WORD_BITS, Access, layout_of

PROBLEMS = data.StructLayout(
    {f"bad_{name}": 1 for name in ("n", "k", "list_size", "max_queries", "h")}
)


class Applier(wiring.Component):
    """Check the written settings and H, then copy them into the core, or say what is wrong.

    The core sees nothing of a refused set. `written` and H must be steady from two cycles before
    `start` until `busy` falls, and `start` is ignored meanwhile.
    Latency: 3 cycles a column to check and 3 to copy, plus the wait for `drained` and the core.
    """

    start: Signal
    written: Any
    h_column: Signal
    drained: Signal
    h_position: Signal
    busy: Signal
    configured: Signal
    problems: Any
    column: stream.Interface
    settings: stream.Interface

    def __init__(self, config: CoreConfig) -> None:
        self._config = config
        super().__init__(
            {
                "start": In(1),
                "written": In(layout_of(Access.SETTING)),
                "h_column": In(WORD_BITS),  # the word at `h_position`, a cycle later
                "drained": In(1),  # the core has every beat of the frames begun
                "h_position": Out(range(config.max_n)),
                "busy": Out(1),
                "configured": Out(1),
                "problems": Out(PROBLEMS),
                "column": Out(stream.Signature(column_layout(config))),
                "settings": Out(stream.Signature(settings_layout(config))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, written, stage = self._config, self.written, Pipeline(m)
        position, settings = self.h_position, self.settings.payload
        m.d.comb += [
            settings.n.eq(written.n),
            settings.k.eq(written.k),
            settings.even.eq(written.mode.even),
            settings.list_size.eq(written.list_size),
            settings.max_queries.eq(written.max_queries),
            settings.threshold.eq(stage(saturate(written.threshold, config.formats.odds_bits))),
        ]

        def outside(value: Any, low: int, high: int) -> Any:
            return stage((value < low) | (value > high))

        rows, found = stage(settings.n - settings.k), Signal(PROBLEMS)
        bad_k = outside(written.k, 1, config.max_n - 1) | outside(rows, 1, config.max_checks)
        m.d.comb += [
            found.bad_n.eq(outside(written.n, 2, config.max_n)),
            found.bad_k.eq(bad_k & ~found.bad_n),
            found.bad_list_size.eq(outside(written.list_size, 1, config.max_list_size)),
            found.bad_max_queries.eq(outside(written.max_queries, 1, config.max_queries)),
        ]

        column, copying = stage(self.h_column), Signal()
        used_rows = stage(Cat(row < rows for row in range(config.max_checks)))
        stray_rows = (column & ~Cat(used_rows, 0).as_signed()).any()
        is_last = stage(position + 1 == settings.n)
        m.d.comb += [
            self.column.payload.position.eq(position),
            self.column.payload.checks.eq(column),
        ]

        with m.FSM():
            with m.State("idle"), m.If(self.start):
                m.d.sync += [self.busy.eq(1), position.eq(0), copying.eq(0)]
                m.next = "check settings"
            with m.State("check settings"):
                m.d.sync += self.problems.eq(found)
                m.next = "address"
                with m.If(found.as_value().any()):
                    m.d.sync += self.busy.eq(0)
                    m.next = "idle"
            with m.State("address"):
                m.next = "fetch"
            with m.State("fetch"):
                m.next = "check column"
                with m.If(copying):
                    m.d.sync += self.column.valid.eq(1)
                    m.next = "copy column"
            with m.State("check column"):
                m.d.sync += position.eq(position + 1)
                m.next = "address"
                with m.If(stray_rows):
                    m.d.sync += [self.problems.bad_h.eq(1), self.busy.eq(0)]
                    m.next = "idle"
                with m.Elif(is_last):
                    m.next = "drain"
            with m.State("drain"), m.If(self.drained):
                m.d.sync += [position.eq(0), copying.eq(1)]
                m.next = "address"
            with m.State("copy column"), m.If(self.column.ready):
                m.d.sync += [self.column.valid.eq(0), position.eq(position + 1)]
                m.next = "address"
                with m.If(is_last):
                    m.d.sync += self.settings.valid.eq(1)
                    m.next = "copy settings"
            with m.State("copy settings"), m.If(self.settings.ready):
                m.d.sync += [self.settings.valid.eq(0), self.configured.eq(1), self.busy.eq(0)]
                m.next = "idle"
        return m
