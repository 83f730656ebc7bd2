"""A digest of a function and of all that it refers to. Unlike a pickle, it is the same in each process and cell."""

import dis
import hashlib
import re
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from abcix_core.references import closure_of, in_library, is_ours, is_users, is_users_class, names_in

# Names by which code gets at something that no digest covers.
_OUTSIDE = re.compile(
    r"open|load|loadtxt|loadmat|genfromtxt|fromfile|memmap|read|read_\w+|imread|input|environ|getenv|eval|exec|globals"
    r"|__import__|import_module|modules|get_ipython|subprocess|system|popen|urlopen|requests|connect|CDLL"
)
_OF_NO_EFFECT = {"__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}
_OF_NO_EFFECT |= {"__builtins__", "__cached__", "__file__", "__loader__", "__spec__", "__path__", "__annotations__"}


def _imports(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imports(constant)


def _is_library(module: str) -> bool:
    top = module.partition(".")[0]
    if not top or is_ours(top) or top in sys.stdlib_module_names:
        return bool(top)
    found = None if top == "__main__" else find_spec(top)
    return bool(found and in_library(str(found.origin)))


class Contents:
    def __init__(self, function: object) -> None:
        self.modules: set[str] = set()  # the user's own, which have to travel
        self.unknown = ""  # why the digest may miss a change
        self._hash, self._seen = hashlib.sha256(), dict[int, tuple[int, object]]()
        self._visit(function)
        self.digest = self._hash.hexdigest()[:20]

    def _add(self, *words: object) -> None:
        self._hash.update(repr(words).encode(errors="backslashreplace"))

    def _visit(self, value: Any) -> None:
        if value is None or value is Ellipsis or type(value) in (bool, int, float, complex, str, bytes):
            self._add(hex(value) if type(value) is int else value, type(value))
            return
        if type(value) not in (tuple, frozenset, CodeType) and not isinstance(value, np.dtype):
            if id(value) in self._seen:
                self._add("again", self._seen[id(value)][0])
                return
            self._seen[id(value)] = len(self._seen), value  # kept alive, so that no id is used twice
        parts = self._parts(value)
        self._add(type(value).__qualname__, len(parts))
        for part in parts:
            self._visit(part)

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict:
            return [each for pair in value.items() for each in pair]
        if type(value) in (set, frozenset):
            return sorted(value, key=lambda member: Contents(member).digest)
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, CodeType):
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            return [value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, value.co_varnames, counts]
        if isinstance(value, ModuleType):
            is_own = is_users(value) and str(vars(value).get("__file__") or ".py").endswith(".py")
            return self._members(value, value.__name__) if is_own else [value.__name__]
        if isinstance(value, type):
            own = is_users_class(value) or value.__module__ == "__main__" or "<locals>" in value.__qualname__
            return [value.__bases__, *self._members(value, value.__module__)] if own else self._name(value)
        if isinstance(value, FunctionType):
            own = is_users(value) or "<" in value.__qualname__
            return self._function(value) if own else self._name(value)
        if isinstance(value, BuiltinFunctionType) and isinstance(value.__self__, ModuleType | None):
            return self._name(value)
        if hasattr(value, "py_func"):  # compiled by Numba
            return [value.py_func, getattr(value, "targetoptions", None), vars(value).get("_abcix_declaration")]
        return self._reduced(value)

    @staticmethod
    def _name(value: Any) -> list[Any]:
        return [value.__module__, value.__qualname__]

    def _members(self, owner: Any, module: str) -> list[Any]:
        self.modules.add(module)
        return [each for name, member in vars(owner).items() if name not in _OF_NO_EFFECT for each in (name, member)]

    def _function(self, function: FunctionType) -> list[Any]:
        code, scope = function.__code__, function.__globals__
        if is_users(function):
            self.modules.add(function.__module__)
            reasons = [f"it imports {name} while it runs" for name in _imports(code) if not _is_library(name)]
            reasons += [f"it uses {n}" for n in names_in(code) if _OUTSIDE.fullmatch(n) and not _is_own(scope.get(n))]
            self.unknown = self.unknown or next(iter(reasons), "")
        used = {name: scope[name] for name in _global_names(code) if name in scope}
        return [code, function.__defaults__, function.__kwdefaults__, closure_of(function), used, vars(function)]

    def _reduced(self, value: Any) -> list[Any]:
        """What pickle would save."""
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced, getattr(value, "__wrapped__", None)]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _is_own(value: object) -> bool:
    """Whether a name that looks like a way outside is really the user's own function or data."""
    if isinstance(value, FunctionType | ModuleType):
        return is_users(value)
    return isinstance(value, int | float | np.ndarray)


def _global_names(code: CodeType) -> list[str]:
    own = [step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    return [*own, *(name for each in code.co_consts if isinstance(each, CodeType) for name in _global_names(each))]
