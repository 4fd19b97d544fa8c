"""A row of `TILE` numbers as one value in a kernel, which LLVM keeps in the CPU's vector registers.

Numba unrolls a loop this short before it would vectorise it, and turns a look-up into a gather,
which many CPUs run slowly. Nothing here names an instruction set.

Lanes have + - * ^ & and the comparisons, lane by lane. A plain number stands for itself in each.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from ..parameters import TILE

Lanes = Any  # they exist only in kernels
LANE_NUMBERS = np.arange(TILE, dtype=np.int32)
_CACHE_LINE = 64


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, TILE))


register_model(_Lanes)(_Model)
_primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def aligned_empty(shape: tuple[int, int], dtype: DTypeLike) -> NDArray[Any]:
    """Return an array that starts a cache line, so that no lanes in it straddle one more."""
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    room = np.empty(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)


@_primitive
def load(_: Any, array: Any, start: Any) -> Any:
    """Return the lanes of a contiguous array from a flat index on. No bound is checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=1)

    return _Lanes(array.dtype)(array, types.intp), emit


@_primitive
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write lanes where `load` would read them."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=1)

    return types.void(array, types.intp, _Lanes(array.dtype)), emit


@_primitive
def where(_: Any, flags: Any, chosen: Any, other: Any) -> Any:
    """Choose lane by lane. Between plain numbers, the lanes have the type of the first."""
    kind = _common(chosen, other) or _Lanes(chosen)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(_spread(context, builder, *p, kind) for p in pairs))

    return kind(flags, chosen, other), emit


@_primitive
def flag_bits(_: Any, flags: Any) -> Any:
    """Return the result of a comparison as an integer, lane 0 in bit 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(TILE)), ir.IntType(64))

    return types.int64(flags), emit


@_primitive
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the place of the lowest one of an integer that has one."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@_primitive
def total(_: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""
    return lanes.dtype(lanes), _folding(_arithmetic("add"))


@_primitive
def least(_: Any, lanes: Any) -> Any:
    """Return the smallest lane."""

    def smaller(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        return builder.select(_comparison("<")(builder, dtype, a, b), a, b)

    return lanes.dtype(lanes), _folding(smaller)


@_primitive
def singles(_: Any, doubles: Any) -> Any:
    """Round to single precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fptrunc(values[0], context.get_value_type(signature.return_type))

    return _Lanes(types.float32)(doubles), emit


@_primitive
def widened(_: Any, bits: Any, array: Any) -> Any:
    """Return unsigned lanes as wide as an array's entries, so that they can choose among those."""
    kind = _Lanes(types.Integer.from_bitwidth(array.dtype.bitwidth, signed=False))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(values[0], context.get_value_type(kind))

    return kind(bits, array), emit


@_primitive
def split_power(_: Any, exponents: Any) -> Any:
    """Return 2 to the whole number nearest each float, which must be normal, and what is left."""
    form = np.finfo(exponents.dtype.name)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats, narrow, wide = values[0].type, _integers(32), _integers(form.bits)
        rint = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(floats, [floats]), f"llvm.rint.v{TILE}f{form.bits}"
        )
        whole = builder.call(rint, values)
        biased = builder.add(builder.fptosi(whole, narrow), narrow([form.maxexp - 1] * TILE))
        bits = builder.shl(builder.zext(biased, wide), wide([form.nmant] * TILE))
        parts = builder.bitcast(bits, floats), builder.fsub(values[0], whole)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(exponents, 2)(exponents), emit


def _integers(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), TILE)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    first = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
    return builder.bitcast(first, context.get_value_type(_Lanes(array.dtype)).as_pointer())


def _common(a: Any, b: Any) -> _Lanes | None:
    return next((kind for kind in (a, b) if isinstance(kind, _Lanes)), None)


def _spread(context: Any, builder: Any, value: Any, own: Any, kind: _Lanes) -> Any:
    """Return a value as lanes of this kind."""
    if own == kind:
        return value
    blank, lane = context.get_value_type(kind)(None), context.cast(builder, value, own, kind.dtype)
    first = builder.insert_element(blank, lane, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, _integers(32)(None))


def _folding(join: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = values[0]
        while half := lanes.type.count // 2:
            picks = ir.VectorType(ir.IntType(32), half)
            halves = (picks(list(range(start, start + half))) for start in (0, half))
            parts = (builder.shuffle_vector(lanes, lanes, each) for each in halves)
            lanes = join(builder, signature.return_type, *parts)
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return emit


def _arithmetic(instruction: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        return getattr(builder, "f" * isinstance(dtype, types.Float) + instruction)(a, b)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        if isinstance(dtype, types.Float):
            return builder.fcmp_ordered(sign, a, b)
        return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(sign, a, b)

    return emit


def _define(function: Any, emit: Callable[..., Any], result: _Lanes | None = None) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _common(*signature.args)
        assert kind
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, kind.dtype, *(_spread(context, builder, *p, kind) for p in pairs))

    type_callable(function)(lambda _: lambda a, b: (kind := _common(a, b)) and (result or kind))
    for operands in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *operands)(lower)


for _name in ("add", "sub", "mul", "xor", "and_"):
    _define(getattr(operator, _name), _arithmetic(_name))
for _name, _sign in (("lt", "<"), ("le", "<="), ("ge", ">="), ("ne", "!=")):
    _define(getattr(operator, _name), _comparison(_sign), _Lanes(types.boolean))
