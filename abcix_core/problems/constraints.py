"""Constraints and integer axes as users state them, checked and put into one form."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from abcix_core.errors import InputError
from abcix_core.jit.record import Matrix, Vector
from abcix_core.references import wrapper_of

EQUALITY_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower <= function(x) <= upper. Without a function, the problem's own formula gives the values."""

    function: Callable[[Vector], Any] | None
    lower: Any
    upper: Any
    name: str = "constraints"
    compile: bool = False

    def values(self, x: Vector, count: int | None = None) -> Vector:
        raw = self.function(x.copy()) if self.function else ()
        values = (
            np.ravel(raw) if isinstance(raw, Real | np.ndarray | list | tuple) or hasattr(raw, "__array__") else None
        )
        if values is None or values.dtype.kind not in "iuf":
            raise TypeError(f"{self.name} must return numbers that are at most 0 where x is feasible, not {raw!r:.60}")
        if count not in (None, len(values)):
            raise TypeError(f"{self.name} returned {count} numbers at one point, and {len(values)} at another")
        return values.astype(np.float64)

    def rows(self, count: int) -> tuple[Any, Vector, Vector]:
        """Its inequalities sign * values[index] - bound <= 0."""
        try:
            bounds = np.column_stack([np.broadcast_to(self.upper, count), -np.broadcast_to(self.lower, count)]).ravel()
        except ValueError:
            raise InputError(f"{self.name} returns {count} numbers, which its lb and ub do not fit") from None
        (kept,) = np.nonzero(bounds < math.inf)
        return (kept // 2).astype(np.uint32), np.where(kept % 2, -1.0, 1.0), bounds[kept].astype(np.float64)


def bound_to(function: Callable[..., Any], args: tuple[Any, ...]) -> Callable[[Vector], Any]:
    """A plain function of x alone, so that it can be compiled."""
    if not args:
        return function

    def with_args(x: Vector) -> Any:
        return function(x, *args)

    return wrapper_of(function, with_args)


def bound_if_needed(function: Any, args: tuple[Any, ...]) -> Any:
    """With `args`, if it takes more than x."""
    try:
        if function is not None:
            inspect.signature(function, follow_wrapped=False).bind("x")
    except TypeError:
        return bound_to(function, args)
    except ValueError:  # it has no signature to look at
        pass
    return function


def _product(matrix: Matrix, x: Vector) -> Any:
    if matrix.shape[1] != len(x):
        raise InputError(f"constraints: the matrix has {matrix.shape[1]} columns, but there are {len(x)} variables")
    return matrix @ x


def _stated(given: Any, is_equality: bool) -> tuple[Callable[[Vector], Any], Any, Any]:
    if hasattr(given, "A") and hasattr(given, "lb"):
        matrix = np.atleast_2d(np.array(given.A.toarray() if hasattr(given.A, "toarray") else given.A, np.float64))
        return functools.partial(_product, matrix), given.lb, given.ub
    if hasattr(given, "lb") and hasattr(given, "ub"):
        return getattr(given, "fun", np.asarray), given.lb, given.ub
    if isinstance(given, Mapping) and given.get("type") in ("eq", "ineq") and callable(given.get("fun")):
        return bound_to(given["fun"], tuple(given.get("args", ()))), 0, 0 if given["type"] == "eq" else math.inf
    if not callable(given):
        raise InputError(
            f"must be a function, a LinearConstraint, a NonlinearConstraint or a list of them, not {given!r:.40}"
        )
    return given, 0 if is_equality else -math.inf, 0


def as_constraints(constraints: Any, equalities: Any, tolerance: Any, compile: bool) -> tuple[Constraint, ...]:
    if isinstance(tolerance, bool) or not (isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf):
        raise InputError(f"equality_tolerance must be a finite number, at least 0, not {tolerance!r:.40}")
    made = []
    for argument, given in (("constraints", constraints), ("equalities", equalities)):
        several = isinstance(given, list | tuple)
        for number, each in enumerate(given if several else [] if given is None else [given]):
            name = f"{argument}[{number}]" if several else argument
            try:
                function, *limits = _stated(each, argument == "equalities")
                lower, upper = np.broadcast_arrays(*(np.ravel(np.asarray(limit, np.float64)) for limit in limits))
            except (TypeError, ValueError) as error:
                raise InputError(f"{name} {error}" if isinstance(error, InputError) else f"{name}: {error}") from None
            if not (lower <= upper).all():
                raise InputError(f"{name} must have lb <= ub")
            slack = np.where(lower == upper, float(tolerance), 0.0)
            made.append(Constraint(function, lower - slack, upper + slack, name, compile))
    return tuple(made)


def as_steps(integrality: Any, dimension: int) -> Vector | None:
    """For each axis, the spacing of its values; 0 where they are real. None where all are."""
    flags = np.asarray(False if integrality is None else integrality)
    if (
        flags.dtype.kind not in "biuf"
        or not np.isin(flags, (0, 1)).all()
        or flags.shape not in ((), (1,), (dimension,))
    ):
        raise InputError(f"integrality must be True, False, or one of them for each of the {dimension} axes")
    return np.broadcast_to(flags, dimension).astype(np.float64) if flags.any() else None


def snap(x: Any, steps: Vector | None) -> Any:
    return x if steps is None else np.where(steps > 0, np.floor(x / np.where(steps > 0, steps, 1) + 0.5) * steps, x)


def on_grid(bounds: Matrix, steps: Vector | None) -> Matrix:
    """The least and the greatest value of each axis."""
    if steps is None:
        return bounds
    unit = np.where(steps > 0, steps, 1)
    ends = np.column_stack([np.ceil(bounds[:, 0] / unit), np.floor(bounds[:, 1] / unit)]) * unit[:, None] + 0.0
    if (empty := (steps > 0) & (ends[:, 0] > ends[:, 1])).any():
        raise InputError(f"integrality: the bounds of axis {empty.argmax()} hold no whole number")
    return np.where(steps[:, None] > 0, ends, bounds)


def search_box(bounds: Matrix, steps: Vector | None) -> Matrix:
    """Half a step wider at each end, so that the end values have the same chance as the others."""
    return bounds if steps is None else on_grid(bounds, steps) + np.outer(steps, [-0.5, 0.5])
