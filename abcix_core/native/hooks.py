"""Calls from the cached kernel into a user's compiled function, by address. The kernel is not compiled again."""

import functools
import random
import re
import sysconfig
import warnings
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import register_jitable

from abcix_core.native.jit import TEMPLATES, primitive
from abcix_core.native.record import FixedInt, Record, record

_OPTIONS = {"boundscheck": True, "error_model": "numpy"}
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_known_helpers: set[FunctionType] = set()


class NotCompiledError(Exception):
    """The message is Numba's reason, in one line."""


@record
class Hook(Record):
    entry: FixedInt  # zero where nothing is compiled


NO_HOOK = Hook()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _register_helpers(function: FunctionType) -> None:
    """Let Numba compile the user's plain functions that this one calls."""
    names = set(_names(function.__code__))
    found = [function.__globals__.get(name) for name in names]
    found += [vars(module).get(name) for module in found if isinstance(module, ModuleType) for name in names]
    for helper in found + [cell.cell_contents for cell in function.__closure__ or ()]:
        if not isinstance(helper, FunctionType) or helper in _known_helpers or helper in TEMPLATES:
            continue
        same_package = helper.__module__.partition(".")[0] == function.__module__.partition(".")[0]
        if same_package or not helper.__code__.co_filename.startswith((*_LIBRARIES, "<frozen")):
            _known_helpers.add(helper)
            register_jitable(**_OPTIONS)(helper)
            _register_helpers(helper)


def _reason(error: Exception) -> str:
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    place = re.search(r'File "[^"]*", (line \d+)', text)
    first = " ".join(lines[: 2 if lines and lines[0].endswith(":") else 1]) or type(error).__name__
    return f"{place[1]}: {first[:200]}" if place else first[:200]


@functools.cache
def _compile(function: Any, signature: Any) -> Any:
    """Numba's result, or its reason. The cache keeps the machine code alive."""
    plain = getattr(function, "py_func", function)
    if not isinstance(plain, FunctionType):
        return "it is not a plain function"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            _register_helpers(plain)
            return numba.njit(signature, **_OPTIONS)(plain).overloads[signature.args]
    except Exception as error:  # Numba's refusals have no common class
        return _reason(error)


def make_hook(function: Callable[..., Any], signature: Any | None) -> Hook:
    """Without a signature, the hook serves the uncompiled engine only."""
    result = None if signature is None else _compile(function, signature)
    if isinstance(result, str):
        raise NotCompiledError(result)
    hook = Hook(entry=result.library.get_pointer_to_function(result.fndesc.llvm_func_name) if result else 0)
    hook.function = function
    return hook


def caller(result: Any) -> Callable[..., Any]:
    """`call(hook, *arguments)`, for hooks that return this Numba type. Their exceptions pass through."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = context.call_conv.get_function_type(result, sig.args[1:])
        entry = builder.load(builder.bitcast(args[0], kind.as_pointer().as_pointer()))
        status, value = context.call_conv.call_function(builder, entry, result, sig.args[1:], args[1:])
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return value

    return primitive(lambda *kinds: result, emit)(lambda hook, *arguments: hook.function(*arguments))


def seed_global_generators(seed: int) -> None:
    """Python's, NumPy's and Numba's. User code that draws from them then repeats with its run."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    for state in (numba._helperlib.rnd_get_np_state_ptr(), numba._helperlib.rnd_get_py_state_ptr()):
        numba._helperlib.rnd_seed(state, seed % 2**32)
