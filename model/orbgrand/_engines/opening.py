"""One way to call every engine."""

import warnings
from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._core.code import Code
from .._core.errors import InputError
from .._core.marks import Known, Marks, Unknown, checked_marks
from .._core.options import Options
from .._core.protocol_code import AnyLengthCode
from .._core.results import Decoding
from .._decoders.config import CoreConfig
from .engine import Engine, FramedEngine
from .mixed import MixedEngine, OptionsOf
from .reduction import Reduction
from .rows import Frames
from .selection import Target


def open_engine(
    code: Code | Sequence[Code],
    options: Options | Sequence[Options] | None = None,
    *,
    engine: str = "float",
    preset: str | CoreConfig | None = None,
    port: str | None = None,
    unknown: Unknown | None = None,
    known: Known | None = None,
    destuff: bool = False,
) -> Engine:
    """Set up `float`, `fixed`, `rtl` or `board` (on serial `port`) to decode many batches.

    code: one code, or a sequence from which each frame has its own.
    options: for every code, or a sequence with one for each.
    unknown: positions, from 0, whose values say nothing, as "49-55" or `range(49, 56)`.
    known: positions whose bits are certain, as "0-1=10" or `{0: 1, 1: 0}`.
    destuff: the rows still hold the 0 that HDLC puts after five 1s.

    If the options name no decoder and the paper's cannot take the code, GCD is used, with a
    `UserWarning`.
    """
    target, marks = Target(engine, preset, port), checked_marks(unknown, known)
    codes = list(code) if isinstance(code, Sequence) else [code]
    if not codes or not all(isinstance(each, Code) for each in codes):
        raise InputError("give a code that `make_code` has made, or a sequence of them")
    each = options if isinstance(options, Sequence) else [options or Options()] * len(codes)
    if len(each) != len(codes) or not all(isinstance(one, Options) for one in each):
        raise InputError(f"give one `Options`, or one for each of the {len(codes)} codes")
    given = code if isinstance(code, Code) else codes
    return open_on(target, given, lambda number, _: each[number], marks, destuff)


def open_on(
    target: Target, code: Code | Sequence[Code], options_of: OptionsOf, marks: Marks, destuff: bool
) -> Engine:
    """Do as `open_engine` does, with options that may depend on a frame's length."""
    codes = [code] if isinstance(code, Code) else code
    if destuff:
        from .destuffing import DestuffingEngine  # so that others wait for Numba only to decode

        return DestuffingEngine(codes, options_of, target, marks)
    if isinstance(code, AnyLengthCode) or not isinstance(code, Code):
        return MixedEngine(codes, options_of, target, marks)
    marks.check_within(code.n)
    reduction = Reduction(code, marks)
    options, note = target.settle(reduction.linear, options_of(0, reduction.linear))
    if note:
        warnings.warn(note, stacklevel=3)
    opened = target.open(reduction.linear, options)
    return FramedEngine(reduction, opened) if marks or reduction.linear is not code else opened


def decode(
    llrs: Frames,
    code: Code | Sequence[Code],
    options: Options | Sequence[Options] | None = None,
    *,
    engine: str = "float",
    preset: str | CoreConfig | None = None,
    port: str | None = None,
    check_mask: ArrayLike | None = None,
    code_index: ArrayLike | None = None,
    length: ArrayLike | None = None,
    unknown: Unknown | None = None,
    known: Known | None = None,
    destuff: bool = False,
) -> Decoding:
    """Decode one batch of natural-log LLRs, as `open_engine` and `Engine.decode` do."""
    with open_engine(
        code,
        options,
        engine=engine,
        preset=preset,
        port=port,
        unknown=unknown,
        known=known,
        destuff=destuff,
    ) as opened:
        return opened.decode(llrs, check_mask, code_index=code_index, length=length)
