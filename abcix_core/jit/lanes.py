"""Eight doubles at a time: a NumPy slice in Python, a SIMD register when compiled.

Spelling the lanes out fixes the order of every sum, so all processors give the same bits. A compiler left
to vectorise a sum by itself must be allowed to reorder it. Each function here that takes `Real` also takes
a plain float.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from abcix_core.jit.decorators import inlined, primitive
from abcix_core.jit.record import Vector, address_of

WIDTH = 8

Lanes: TypeAlias = NDArray[np.float64]
Real = TypeVar("Real", float, Lanes)

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class LanesType(types.Type):  # type: ignore[misc]
    pass


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


register_model(LanesType)(_LanesModel)
LANES = LanesType("Lanes")


def padded(length: int) -> int:
    """A row length of whole lanes that holds `length` numbers."""
    return -(-length // WIDTH) * WIDTH


def zeros(*shape: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line, so that no lane straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + WIDTH)
    start = -address_of(room) % 64 // 8
    return room[start : start + size].reshape(shape)


def named_zeros(names: str, *shape: int) -> dict[str, NDArray[np.float64]]:
    """An array of this shape for each word, as the fields of a record."""
    return dict(zip(names.split(), zeros(len(names.split()), *shape), strict=True))


def shuffle(builder: Any, vector: Any, order: list[int], second: Any = None) -> Any:
    return builder.shuffle_vector(vector, second or vector, ir.VectorType(cgutils.int32_t, len(order))(order))


def broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
    return shuffle(builder, builder.insert_element(empty, scalar, cgutils.int32_t(0)), [0] * WIDTH)


def element(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """A pointer to `array[index]`, for a one-dimensional array without gaps."""
    return builder.gep(context.data_model_manager[kind].get(builder, array, "data"), [index], inbounds=True)


def _widest(*kinds: Any) -> Any:
    return LANES if LANES in kinds else types.float64


def _elementwise(instruction: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        operands = []
        for kind, value in zip(sig.args, args, strict=True):
            if kind != LANES:
                value = context.cast(builder, value, kind, types.float64)
                value = broadcast(builder, value) if sig.return_type == LANES else value
            operands.append(value)
        return instruction(builder, *operands)

    return emit


def _intrinsic(name: str) -> Callable[..., Any]:
    def instruction(builder: Any, *operands: Any) -> Any:
        kind = operands[0].type
        full_name = f"llvm.{name}.{f'v{kind.count}' if isinstance(kind, ir.VectorType) else ''}f64"
        function_type = ir.FunctionType(kind, [kind] * len(operands))
        return builder.call(cgutils.get_or_insert_function(builder.module, function_type, full_name), operands)

    return instruction


def _overload_operator(operation: Any, arity: int, instruction: Callable[..., Any]) -> None:
    def typer(*given: Any) -> Any:
        kinds = [kind if kind == LANES else types.float64 for kind in given]
        return LANES(*kinds) if LANES in kinds else None

    type_callable(operation)(lambda context: (lambda a: typer(a)) if arity == 1 else (lambda a, b: typer(a, b)))
    mixed = [(LanesType, LanesType), (LanesType, types.float64), (types.float64, LanesType)]
    for kinds in mixed if arity == 2 else [(LanesType,)]:
        lower_builtin(operation, *kinds)(_elementwise(instruction))


# No in-place operators: in Python they would write through a slice into its row.
_overload_operator(operator.add, 2, ir.IRBuilder.fadd)
_overload_operator(operator.sub, 2, ir.IRBuilder.fsub)
_overload_operator(operator.mul, 2, ir.IRBuilder.fmul)
_overload_operator(operator.truediv, 2, ir.IRBuilder.fdiv)
_overload_operator(operator.neg, 1, ir.IRBuilder.fneg)
_overload_operator(abs, 1, _intrinsic("fabs"))


def _paired(ufunc: Callable[..., Any], instruction: Callable[..., Any]) -> Callable[..., Any]:
    return primitive(_widest, _elementwise(instruction))(lambda *operands: ufunc(*operands))


def _choice(relation: Callable[[Any, Any], Any], sign: str) -> Callable[..., Any]:
    """The first if it stands in this relation to the second. NumPy's own differ in the sign of a zero."""

    def choose(a: Any, b: Any) -> Any:
        first = relation(a, b)
        return np.where(first, a, b) if isinstance(first, np.ndarray) else np.float64(a if first else b)

    return _paired(choose, lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b))


sqrt = _paired(np.sqrt, _intrinsic("sqrt"))
floor = _paired(np.floor, _intrinsic("floor"))
nearest = _paired(np.rint, _intrinsic("rint"))
copysign = _paired(np.copysign, _intrinsic("copysign"))
larger = _choice(operator.gt, ">")  # a NaN in first place loses
smaller = _choice(operator.lt, "<")
where_less = _paired(
    lambda a, b, yes, no: np.where(a < b, yes, no),
    lambda builder, a, b, yes, no: builder.select(builder.fcmp_ordered("<", a, b), yes, no),
)


def _as_words(builder: Any, value: Any) -> tuple[Any, Callable[[int], Any]]:
    """The bits of a number or of lanes, and a maker of constants of their type."""
    if isinstance(value.type, ir.VectorType):
        kind = ir.VectorType(ir.IntType(64), WIDTH)
        return builder.bitcast(value, kind), lambda word: kind([word] * WIDTH)
    return builder.bitcast(value, ir.IntType(64)), ir.IntType(64)


def _emit_merged(builder: Any, a: Any, b: Any) -> Any:
    return builder.bitcast(builder.or_(_as_words(builder, a)[0], _as_words(builder, b)[0]), a.type)


@primitive(_widest, _elementwise(_emit_merged))
def merged(a: Lanes, b: Lanes) -> Lanes:
    """The bits of both: zero where both are. It is the cheapest way to note that."""
    return (a.view(np.uint64) | b.view(np.uint64)).view(np.float64)


def _emit_shifted_left(builder: Any, value: Any) -> Any:
    words, constant = _as_words(builder, value)
    return builder.bitcast(builder.shl(words, constant(52)), value.type)


def _emit_shifted_right(builder: Any, value: Any) -> Any:
    words, constant = _as_words(builder, value)
    return builder.bitcast(builder.or_(builder.lshr(words, constant(52)), constant(0x433 << 52)), value.type)


_BIASED = 2.0**52 + 1023  # the last bits of this plus n are the exponent field of 2^n
_shifted_left = _paired(lambda biased: np.ldexp(1.0, np.int64(biased - _BIASED)), _emit_shifted_left)
_shifted_right = _paired(lambda x: np.frexp(x)[1] - 1 + _BIASED, _emit_shifted_right)


@inlined
def two_to_the(n: Real) -> Real:
    """For a whole n from -1022 to 1023."""
    power: Real = _shifted_left(n + _BIASED)
    return power


@inlined
def binary_exponent(x: Real) -> Real:
    """⌊log2 x⌋, for a positive, normal x."""
    exponent: Real = _shifted_right(x) - _BIASED
    return exponent


def _emit_differ(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    flags = builder.bitcast(builder.fcmp_unordered("!=", *args), ir.IntType(WIDTH))
    return builder.zext(cgutils.is_not_null(builder, flags), cgutils.intp_t)


@primitive(lambda *kinds: types.int64, _emit_differ)
def differ(a: Lanes, b: Lanes) -> int:
    """1 if any lane does, and otherwise 0."""
    return int((a != b).any())


@primitive(lambda value: LANES, _elementwise(lambda builder, vector: vector))
def splat(value: float) -> Lanes:
    return np.full(WIDTH, value)


def _lanes_at(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.bitcast(element(context, builder, sig.args[0], args[0], args[1]), VECTOR.as_pointer())


def _emit_load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.load(_lanes_at(context, builder, sig, args), align=8)


@primitive(lambda row, start: LANES, _emit_load)
def load(row: Vector, start: int) -> Lanes:
    return row[start : start + WIDTH].copy()


def _emit_store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    builder.store(args[2], _lanes_at(context, builder, sig, args), align=8)
    return context.get_dummy_value()


@primitive(lambda *kinds: types.none, _emit_store)
def store(row: Vector, start: int, values: Lanes) -> None:
    row[start : start + WIDTH] = values


def _emit_put(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    half = WIDTH // 2
    start = builder.and_(args[1], args[1].type(-half))
    place = element(context, builder, sig.args[0], args[0], start)
    place = builder.bitcast(place, ir.VectorType(ir.DoubleType(), half).as_pointer())
    lane, value = (shuffle(builder, broadcast(builder, v), [0] * half) for v in (builder.sub(args[1], start), args[2]))
    here = builder.icmp_signed("==", lane, lane.type(list(range(half))))
    # The fence keeps LLVM from making this a masked store, which is slower than either.
    before = _intrinsic("arithmetic.fence")(builder, builder.load(place, align=8))
    builder.store(builder.select(here, value, before), place, align=8)
    return context.get_dummy_value()


@primitive(lambda *kinds: types.none, _emit_put)
def put(row: Vector, j: int, value: float) -> None:
    """`row[j] = value`, as a wide store. A wide load right after a narrow store stalls the processor."""
    row[j] = value


def _emit_following(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return shuffle(builder, args[0], list(range(1, WIDTH + 1)), args[1])


@primitive(_widest, _emit_following)
def _following(these: Lanes, later: Lanes) -> Lanes:
    return np.append(these[1:], later[0])


@inlined
def load_next(row: Vector, start: int) -> Lanes:
    """`load(row, start + 1)`, from aligned loads. The row needs a spare lane at its end."""
    return _following(load(row, start), load(row, start + WIDTH))


def _exchange(distance: int) -> Callable[[Lanes], Lanes]:
    order = [lane ^ distance for lane in range(WIDTH)]

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return shuffle(builder, args[0], order)

    return primitive(_widest, emit)(lambda values: values[order])


_halves, _quarters, _neighbours = _exchange(4), _exchange(2), _exchange(1)


def _emit_first(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.extract_element(args[0], cgutils.int32_t(0))


@primitive(lambda values: types.float64, _emit_first)
def _first(values: Lanes) -> float:
    return float(values[0])


@inlined
def fold(combine: Callable[[Lanes, Lanes], Lanes], values: Lanes) -> float:
    """Reduce the lanes to one number, pairwise and always in the same order."""
    values = combine(values, _halves(values))
    values = combine(values, _quarters(values))
    return _first(combine(values, _neighbours(values)))


@inlined
def total(values: Lanes) -> float:
    return fold(operator.add, values)


@inlined
def copy_row(source: Vector, target: Vector) -> None:
    for j in range(0, len(target), WIDTH):
        store(target, j, load(source, j))
