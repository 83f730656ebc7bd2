"""Calls from the cached kernel into a user's compiled function, by address. The kernel is not compiled again."""

import re
import warnings
from collections import deque
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import cgutils

from abcix_core.jit.decorators import primitive
from abcix_core.jit.doubts import Doubts
from abcix_core.jit.frozen import frozen_values, private_copy
from abcix_core.jit.record import Counts, FixedInt, Record, record


@record
class Hook(Record):
    entry: FixedInt  # zero where nothing is compiled
    doubts: Counts  # the first is their number


def python_hook(function: Callable[..., Any] | None) -> Hook:
    """One that serves the uncompiled engine only."""
    hook = Hook(doubts=np.zeros(1, np.int64))
    hook.function = function
    return hook


NO_HOOK = python_hook(None)


def _reason(error: Exception) -> str:
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    place = re.search(r'File "[^"]*", (line \d+)', text)
    first = " ".join(lines[: 2 if lines and lines[0].endswith(":") else 1]) or type(error).__name__
    return f"{place[1]}: {first[:200]}" if place else first[:200]


def _plain(function: Callable[..., Any]) -> Any:
    """The function behind one that the user has given to Numba."""
    return getattr(function, "py_func", function)


class Compiled:
    """A user's function as machine code, or else the `refusal` of it. It is true to the values in `frozen`."""

    def __init__(self, function: FunctionType, signature: Any, ieee: bool, frozen: list[object]) -> None:
        self.signature, self.frozen, self.doubts = signature, frozen, Doubts(ieee)
        self.hook, self.refusal = NO_HOOK, ""
        self.verdicts: dict[object, Any] = {}  # for the caller's checks of this code
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", numba.NumbaWarning)
                self.call = private_copy(function, self.doubts.jit)
                self.call.compile(signature)
        except Exception as error:  # Numba's refusals have no common class
            self.refusal = self.doubts.unchecked or _reason(error)
            return
        code = self.call.overloads[signature.args]
        entry = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
        self.hook = Hook(entry=entry, doubts=self.doubts.words)
        self.hook.owner = self  # keeps the machine code alive

    def is_true_to(self, function: Callable[..., Any]) -> bool:
        return self.frozen == frozen_values(_plain(function))


_recent: deque[Compiled] = deque(maxlen=256)


def compile_function(function: Callable[..., Any], signature: Any, ieee: bool = False) -> Compiled | None:
    """Code for the function with the values that it refers to right now. None if it is not a plain function."""
    plain = _plain(function)
    if not isinstance(plain, FunctionType):
        return None
    frozen = frozen_values(plain)
    for known in tuple(_recent):
        if known.frozen == frozen and known.signature == signature:
            return known
    _recent.appendleft(made := Compiled(plain, signature, ieee, frozen))
    return made


def caller(result: Any, raising_is_doubt: bool = False) -> Callable[..., Any]:
    """`call(hook, *arguments)`, for hooks that return this Numba type. Exceptions pass through, or count as doubts."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind, word = context.call_conv.get_function_type(result, sig.args[1:]), cgutils.intp_t
        entry = builder.load(builder.bitcast(args[0], kind.as_pointer().as_pointer()))
        status, value = context.call_conv.call_function(builder, entry, result, sig.args[1:], args[1:])
        with cgutils.if_unlikely(builder, status.is_error):
            if raising_is_doubt:
                doubts = builder.load(builder.gep(builder.bitcast(args[0], word.as_pointer().as_pointer()), [word(1)]))
                builder.store(builder.add(builder.load(doubts), word(1)), doubts)
            else:
                context.call_conv.return_status_propagate(builder, status)
        return value

    return primitive(lambda *kinds: result, emit)(lambda hook, *arguments: hook.function(*arguments))
