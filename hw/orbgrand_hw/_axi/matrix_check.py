"""What can be wrong with an H."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .._lib.pipeline import Pipeline

FINDINGS = data.StructLayout(
    {
        "stray": 1,  # a bit is set outside `used_rows`
        "dependent": 1,  # some of `used_rows` add up to zero
        "odd": 1,  # no rows add up to all ones, so half of the codewords have odd weight
        "wrong_parity_rows": 1,  # `parity_rows` do not
    }
)


class MatrixCheck(wiring.Component):
    """Find the rank of H by Gaussian elimination, with a stage for each row.

    A stage keeps the first column that reaches it with its row set, and clears that row in the
    later ones. Below H goes a row of ones: its stage keeps a column only if that row is independent
    of the others.

    Pulse `clear`, then send the columns. `findings` are right from `done` until the next `clear`.
    Latency: `max_checks` + 3 from the last column to `done`. Throughput: a column a cycle.
    """

    clear: Signal
    i: stream.Interface
    used_rows: Signal
    parity_rows: Signal
    done: Signal
    findings: Any

    def __init__(self, max_checks: int, word_bits: int) -> None:
        self._rows = max_checks
        column = data.StructLayout({"word": word_bits, "last": 1})
        super().__init__(
            {
                "clear": In(1),
                "i": In(stream.Signature(column, always_ready=True)),
                "used_rows": In(max_checks),
                "parity_rows": In(max_checks),
                "done": Out(1),
                "findings": Out(FINDINGS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stage, word = Pipeline(m), self.i.payload.word

        def ever(name: str, event: Any) -> Signal:
            seen = Signal(name=name)
            m.d.sync += seen.eq((seen | event) & ~self.clear)
            return seen

        valid = stage.flag(self.i.valid)
        has_stray_rows = stage(stray_rows(word, self.used_rows))
        parity = stage((word & self.parity_rows).xor())
        m.d.comb += [
            self.findings.stray.eq(ever("stray", valid & has_stray_rows)),
            self.findings.wrong_parity_rows.eq(ever("wrong_parity_rows", valid & ~parity)),
        ]

        column, pivoted = stage(Cat(word[: self._rows], 1), name="column"), []
        for row in range(self._rows):
            has_pivot = ever(f"has_pivot{row}", valid & column[0])
            rest = column[1:]
            pivot = Pipeline(m, ~has_pivot)(rest, name=f"pivot{row}")
            reduced = Mux(column[0], Mux(has_pivot, rest ^ pivot, 0), rest)
            column = stage(reduced, name=f"reduced{row}")
            valid = stage.flag(valid, name=f"valid{row}")
            pivoted.append(has_pivot)
        dependent = stage((self.used_rows & ~Cat(pivoted)).any())
        done = stage.flag(self.i.valid & self.i.payload.last, self._rows + 3)
        m.d.comb += [
            self.findings.odd.eq(ever("odd", valid & column[0])),
            self.findings.dependent.eq(dependent),
            self.done.eq(done),
        ]
        return m


def stray_rows(word: Any, used_rows: Any) -> Any:
    """Return whether a word has a bit set outside the used rows."""
    return (word & ~Cat(used_rows, 0).as_signed()).any()
