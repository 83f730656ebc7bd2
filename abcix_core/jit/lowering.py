"""Short ways from our commonest expressions to LLVM instructions. Compiling takes time in proportion to their number.

Anything that is not handled here takes Numba's general way. Two things differ: a negative index does not count from
the end, unless it is a constant, and the end of a range plus its step must fit in 64 bits.
"""

import functools
import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, lowering


def array_value(context: Any, builder: Any, kind: Any, data: Any, shape: Sequence[Any], strides: Sequence[Any]) -> Any:
    """An array that owns nothing. `strides` may leave out the last, which is then the size of an item."""
    model, item = context.data_model_manager[kind], cgutils.intp_t(kind.dtype.bitwidth // 8)
    constants = [field(None) for field in context.get_value_type(kind).elements]
    constants[model.get_field_position("itemsize")] = item
    constants[model.get_field_position("strides")] = ir.Constant.literal_array([item] * kind.ndim)
    array = ir.Constant.literal_struct(constants)
    array = model.set(builder, array, shape[0] if kind.ndim == 1 else builder.mul(*shape), "nitems")
    array = model.set(builder, array, data, "data")
    for name, values in (("shape", shape), ("strides", strides)):
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(name), axis])
    return array


def unset_variable(builder: Any, kind: Any) -> Any:
    """Numba's own variables start at zero, which costs a store at each call of an inlined function."""
    with builder.goto_entry_block():
        return builder.alloca(kind)


def call_raising(context: Any, builder: Any, function: Any, result: Any, kinds: Any, args: Sequence[Any]) -> Any:
    """An exception passes through, as the callee has written it where the caller's own would go."""
    place = unset_variable(builder, function.function_type.args[0].pointee)
    packed = context.get_arg_packer(kinds).as_arguments(builder, args)
    code = builder.call(function, [place, context.call_conv._get_excinfo_argument(builder.function), *packed])
    with builder.if_then(cgutils.is_not_null(builder, code), likely=False):
        builder.ret(code)
    return context.get_returned_value(builder, result, builder.load(place))


def call_fragment(context: Any, builder: Any, fragment: Any, args: Sequence[Any]) -> Any:
    description = fragment.fndesc
    if context.enable_nrt:  # a user's function, which may catch an exception
        return context.call_internal(builder, description, fragment.signature, args)
    function = context.declare_function(builder.module, description)
    return call_raising(context, builder, function, description.restype, description.argtypes, args)


@functools.cache
def _typed(context: Any, operation: Any, kinds: Any) -> tuple[Any, Any]:
    function = context.resolve_value_type(operation)
    return function, function.get_call_type(context, kinds, {})


class Lower(lowering.Lower):  # type: ignore[misc]
    def _member(self, array: Any, name: str, *axis: int) -> Any:
        model = self.context.data_model_manager[self.typeof(array.name)]
        return self.builder.extract_value(self.loadvar(array.name), [model.get_field_position(name), *axis])

    def _place(self, array: Any, index: Any) -> Any:
        """A pointer to `array[index]`, if that is an item or a row of an array without gaps in its rows."""
        kind, of_index = self.typeof(array.name), self.typeof(index.name)
        kinds = of_index if isinstance(of_index, types.BaseTuple) else [of_index]
        plain = all(isinstance(each, types.Integer) and getattr(each, "literal_value", 0) >= 0 for each in kinds)
        if not (plain and isinstance(kind, types.Array) and kind.layout == "C"):
            return None
        builder, place, numbers = self.builder, self._member(array, "data"), self.loadvar(index.name)
        for axis, number in enumerate(cgutils.unpack_tuple(builder, numbers) if kinds is of_index else [numbers]):
            number = self.context.cast(builder, number, kinds[axis], types.intp)
            if axis < kind.ndim - 1:
                number = builder.mul(number, self._member(array, "shape", 1))
            place = builder.gep(place, [number], inbounds=True)
        return place

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (place := self._place(array, index)) is None:
            return super().lower_getitem(result, expr, array, index, signature)
        if isinstance(result, types.Array):
            return array_value(self.context, self.builder, result, place, [self._member(array, "shape", 1)], [])
        return self.context.cast(self.builder, self.builder.load(place), signature.return_type, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, whole_row = self.typeof(array.name), not isinstance(self.typeof(index.name), types.BaseTuple)
        if (kind.ndim > 1 and whole_row) or (place := self._place(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        number = self.context.cast(self.builder, self.loadvar(value.name), self.typeof(value.name), kind.dtype)
        return self.builder.store(number, place)

    def _operands(self, variables: Sequence[Any], kinds: Sequence[Any]) -> list[Any]:
        pairs = zip(variables, kinds, strict=True)
        return [self.context.cast(self.builder, self.loadvar(v.name), self.typeof(v.name), kind) for v, kind in pairs]

    def lower_binop(self, result: Any, expr: Any, operation: Any) -> Any:
        """Only a power gains by a constant operand, so the others do not look for a form that takes one."""
        if operation in (operator.pow, operator.ipow, operator.is_, operator.is_not):
            return super().lower_binop(result, expr, operation)
        signature = self.fndesc.calltypes[expr]
        function = self.context.get_function(*_typed(self.context.typing_context, operation, signature.args))
        value = function(self.builder, self._operands((expr.lhs, expr.rhs), signature.args))
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_expr(self, result: Any, expr: Any) -> Any:
        """A loop over a range compares with its end. Numba would first divide, to count the steps."""
        builder = self.builder
        if expr.op == "getiter" and self.typeof(expr.value.name) == types.range_state64_type:
            start, stop, step = cgutils.unpack_tuple(builder, self.loadvar(expr.value.name), 3)
            builder.store(start, ahead := unset_variable(builder, start.type))
            return cgutils.make_anonymous_struct(builder, [ahead, stop, step], self.context.get_value_type(result))
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            ahead, stop, step = cgutils.unpack_tuple(builder, self.loadvar(expr.value.name), 3)
            builder.store(builder.add(now := builder.load(ahead), step, flags=["nsw"]), ahead)
            rises = builder.icmp_signed(">", step, step.type(0))
            goes_on = builder.select(rises, builder.icmp_signed("<", now, stop), builder.icmp_signed(">", now, stop))
            return cgutils.make_anonymous_struct(builder, [now, goes_on])
        if expr.op in ("pair_first", "pair_second"):
            return builder.extract_value(self.loadvar(expr.value.name), int(expr.op == "pair_second"))
        return super().lower_expr(result, expr)

    def _range(self, arguments: Sequence[Any]) -> Any:
        given = self._operands(arguments, [types.intp] * len(arguments))
        if len(given) == 3 and not getattr(self.typeof(arguments[2].name), "literal_value", 0):
            with self.builder.if_then(cgutils.is_null(self.builder, given[2]), likely=False):
                self.context.call_conv.return_user_exc(self.builder, ValueError, ("range() arg 3 must not be zero",))
        bounds = [cgutils.intp_t(0)] * (len(given) == 1) + given + [cgutils.intp_t(1)] * (len(given) < 3)
        return cgutils.make_anonymous_struct(self.builder, bounds)

    def _lower_call_normal(self, function: Any, expr: Any, signature: Any) -> Any:
        builtin = getattr(function, "typing_key", None)
        if builtin is range and signature.return_type == types.range_state64_type and not expr.vararg:
            return self._range(expr.args)
        if builtin not in BUILTINS:
            return super()._lower_call_normal(function, expr, signature)
        kind = signature.return_type
        found, *others = self._operands(expr.args, [kind] * len(expr.args))
        for other in others:
            beats = self.context.get_function(BUILTINS[builtin], types.boolean(kind, kind))
            found = self.builder.select(beats(self.builder, (other, found)), other, found)
        return found

    def lower_block(self, block: Any) -> None:
        self.pre_block(block)
        for statement in block.body:
            self.loc = statement.loc
            self.lower_inst(statement)
        self.post_block(block)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        """There is no old value to release."""
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))


# Numba would compile a function of its own for each of these and each kind of argument.
BUILTINS = {min: operator.lt, max: operator.gt, int: None}


def builtin_signature(context: Any, builtin: Any, args: Sequence[Any]) -> Any:
    kinds = [*map(types.unliteral, args)]
    if builtin is int:
        return (kinds[0] if isinstance(kinds[0], types.Integer) else types.intp)(*kinds)
    return context.unify_types(*kinds)(*kinds)
