"""Units of machine code. Each is compiled when it is first used, once for each machine, and kept on disk."""

import contextlib
import functools
import pickle
import sys
import typing
from collections.abc import Callable
from typing import Any

from numba.core import compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from abcix_core.jit import cache
from abcix_core.jit.decorators import compiler_flags
from abcix_core.jit.hook import PYTHON_ENTRY, Hook, make_hook
from abcix_core.jit.record import Record, numba_type


@functools.cache
def _announce() -> None:
    print("abcix: compiling what this run needs, once for this machine...", file=sys.stderr, flush=True)


class Kernel:
    """A function of records and numbers, whose annotations give its types. Its qualified name must be unique."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, f"{function.__module__}.{function.__qualname__}"

    def _compile(self) -> Any:
        _announce()
        hints = typing.get_type_hints(self.function, include_extras=True)
        result, arguments = numba_type(hints.pop("return")), tuple(map(numba_type, hints.values()))
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(*contexts, self.function, arguments, result, compiler_flags(), {})

    @functools.cached_property
    def _code(self) -> Any:
        with global_compiler_lock, cache.reserved(self.name):
            with contextlib.suppress(FileNotFoundError):
                return compiler.CompileResult._rebuild(cpu_target.target_context, *pickle.loads(cache.read(self.name)))
            code = self._compile()
            cache.write(self.name, serialize.dumps(code._reduce()))
            return code

    @functools.cached_property
    def _entry(self) -> int:
        return int(self._code.library.get_pointer_to_function(self._code.fndesc.llvm_func_name))

    def on(self, engine: str) -> Callable[..., Any]:
        """The function as `engine` runs it: "numba" or "numpy"."""
        function: Callable[..., Any] = self.function if engine == "numpy" else self._code.entry_point
        return function

    def hook(self, engine: str, state: Record | None = None, **fields: Any) -> Hook:
        """For calls from other kernels. `state` is the function's first argument."""
        return make_hook(self.function, PYTHON_ENTRY if engine == "numpy" else self._entry, state, **fields)


def named(name: str, function: Callable[..., Any]) -> Kernel:
    """The kernel of one of several closures of a function."""
    function.__qualname__ = function.__name__ = name.replace("-", "_").replace(".", "_")
    return Kernel(function)
