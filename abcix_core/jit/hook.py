"""Calls between kernels, and into user code, by address. So each is compiled without the others."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from abcix_core.jit.decorators import primitive
from abcix_core.jit.lowering import call_raising
from abcix_core.jit.record import Counts, FixedInt, Record, Vector, numba_type, record

PYTHON_ENTRY = -1  # of a hook that only the uncompiled engine calls

_NO_FAILED_CHECKS, _NO_VALUES = np.zeros(1, np.int64), np.zeros(1)


@record
class Hook(Record):
    entry: FixedInt  # zero where there is nothing to call. The emitters below read the first three by position
    state: int  # the address of the function's first argument
    failed_checks: Counts  # of user code; the first is their number
    values: Vector  # of a part's settings


def make_hook(function: Callable[..., Any] | None, entry: int, state: Record | None = None, **fields: Any) -> Hook:
    """Without a `state`, the function gets the hook itself."""
    hook = Hook(entry=entry, **{"failed_checks": _NO_FAILED_CHECKS, "values": _NO_VALUES, **fields})
    hook.function, hook.data, hook.state = function, state, (hook if state is None else state).address
    return hook


NO_HOOK = make_hook(None, 0)


def _word(builder: Any, hook: Any, position: int, kind: Any) -> Any:
    return builder.load(builder.gep(builder.bitcast(hook, kind.as_pointer()), [cgutils.intp_t(position)]))


def _entry(context: Any, builder: Any, hook: Any, result: Any, kinds: Any) -> Any:
    return _word(builder, hook, 0, context.call_conv.get_function_type(result, kinds).as_pointer())


def _caller(returns: Any) -> Callable[..., Any]:
    """`call(hook, *arguments)`, for hooks whose function returns this type. Exceptions pass through."""
    result = numba_type(returns)

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        state = _word(builder, args[0], 1, cgutils.voidptr_t)
        entry = _entry(context, builder, args[0], result, sig.args)
        return call_raising(context, builder, entry, result, sig.args, [state, *args[1:]])

    def call(hook: Hook, *arguments: Any) -> Any:
        return hook.function(hook if hook.data is None else hook.data, *arguments)

    return primitive(lambda *kinds: result, emit)(call)


call, call_for_bool, call_for_int, call_for_float = map(_caller, (None, bool, int, float))


@functools.cache
def argument_picker(*sources: int | tuple[int, type]) -> Callable[..., tuple[Any, ...]]:
    """`pick(hook, *others)`, which makes the arguments for a function that takes other ones than its caller has.

    A source is the position of one of pick's own arguments, or else a place in `hook.values` and a type for it.
    """

    def result(*kinds: Any) -> Any:
        return types.Tuple([kinds[each] if isinstance(each, int) else numba_type(each[1]) for each in sources])

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        def value(place: int, kind: type) -> Any:
            values = _word(builder, args[0], Hook._layout["values"].slot, ir.DoubleType().as_pointer())
            return context.cast(
                builder, _word(builder, values, place, ir.DoubleType()), types.float64, numba_type(kind)
            )

        items = [args[each] if isinstance(each, int) else value(*each) for each in sources]
        return context.make_tuple(builder, sig.return_type, items)

    def pick(*args: Any) -> tuple[Any, ...]:
        return tuple([args[each] if isinstance(each, int) else each[1](args[0].values[each[0]]) for each in sources])

    return primitive(result, emit)(pick)


def _emit_call_objective(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    entry = _entry(context, builder, args[0], types.float64, sig.args[1:])
    status, value = context.call_conv.call_function(builder, entry, types.float64, sig.args[1:], args[1:])
    with cgutils.if_unlikely(builder, status.is_error):
        failed_checks = _word(builder, args[0], 2, cgutils.intp_t.as_pointer())
        builder.store(builder.add(builder.load(failed_checks), cgutils.intp_t(1)), failed_checks)
    return value


@primitive(lambda *kinds: types.float64, _emit_call_objective)
def call_objective(hook: Hook, x: Vector) -> float:
    """A user's function of a point. In compiled code, an exception counts as a failed check."""
    return float(hook.function(x))
