"""`@abcix.objective`: what a user states about a function."""

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from abcix_core.errors import InputError
from abcix_core.limits import MAX_DIMENSION, whole_number
from abcix_core.references import is_users, is_users_class

F = TypeVar("F", bound=Callable[..., Any])

_ATTRIBUTE = "_abcix_declaration"


def as_bounds(bounds: Any) -> NDArray[np.float64]:
    """Checked bounds, from (lower, upper) pairs or a `scipy.optimize.Bounds`."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        box = np.array(bounds, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        box = np.zeros(0)
    if box.ndim != 2 or box.shape[1] != 2:
        raise InputError("bounds must hold one (lower, upper) pair of numbers for each axis")
    whole_number("the number of bounds", len(box), 1, MAX_DIMENSION)
    for bad, rule in (
        (~(np.abs(box) < 1e300).all(axis=1), "be finite"),
        (box[:, 0] > box[:, 1], "have lower <= upper"),
    ):
        if bad.any():
            axis = int(bad.argmax())
            raise InputError(f"bounds must {rule}; axis {axis} has ({box[axis, 0]:g}, {box[axis, 1]:g})")
    box.flags.writeable = False
    return box


@dataclass(frozen=True, eq=False)
class Declaration:
    bounds: NDArray[np.float64]
    dimension: int | None  # None where one pair of bounds serves every axis
    optimum: float | None
    compile: bool

    def box(self, dimension: int) -> NDArray[np.float64]:
        if self.dimension not in (None, dimension):
            raise InputError(f"the objective has bounds for {self.dimension} axes, not {dimension}")
        return as_bounds(np.broadcast_to(self.bounds, (dimension, 2)))


def declaration_of(function: object) -> Declaration | None:
    return getattr(function, _ATTRIBUTE, None)


def _twin(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function as another object, which can carry a declaration of its own."""
    if not isinstance(function, FunctionType):
        return functools.update_wrapper(functools.partial(function), function, updated=())
    twin = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    twin.__kwdefaults__ = function.__kwdefaults__
    return functools.update_wrapper(twin, function)


def _is_users_own(function: object) -> bool:
    """A mark on a library's function would reach all of its callers."""
    if isinstance(function, FunctionType):
        return is_users(function) or function.__name__ == "<lambda>"
    return is_users_class(type(function)) or hasattr(function, "py_func")


def objective(bounds: Any, optimum: float | None = None, *, compile: bool = True) -> Callable[[F], F]:
    """Make a function of a point usable in a spec. It stays the function that it was.

    Args:
        bounds: One (lower, upper) pair for any dimension, or a pair for each axis.
        optimum: The least value, if it is known.
        compile: It is compiled where Numba can. False has it called as Python.

    >>> @abcix.objective(bounds=(-4, 4), optimum=0.0)
    ... def bowl(x):
    ...     return (x * x).sum()
    >>> abcix.problem(bowl, 2)([1, 2])
    5.0
    """
    if callable(bounds):
        raise InputError("objective needs bounds, as in @abcix.objective(bounds=(-4, 4))")
    one_pair = isinstance(bounds, tuple | list | np.ndarray) and all(isinstance(each, Real) for each in bounds)
    box = as_bounds([bounds] if one_pair else bounds)
    if optimum is not None and not (isinstance(optimum, Real) and math.isfinite(optimum)):
        raise InputError(f"optimum must be the least value, a finite number, not {optimum!r:.40}")
    declared = Declaration(box, None if one_pair else len(box), None if optimum is None else float(optimum), compile)

    def declare(function: F) -> F:
        if not callable(function):
            raise InputError(f"an objective must be callable, not {function!r:.40}")
        if declaration_of(function) is None and _is_users_own(function):
            with contextlib.suppress(AttributeError, TypeError):  # a bound method, a frozen dataclass
                setattr(function, _ATTRIBUTE, declared)
                return function
        twin = _twin(function)
        setattr(twin, _ATTRIBUTE, declared)
        return cast(F, twin)

    return declare
