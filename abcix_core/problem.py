"""A function together with its box."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abcix_core.catalogue import Entry, find_function
from abcix_core.errors import InputError
from abcix_core.evaluator import EVALUATE, Evaluator, make_evaluator
from abcix_core.formulas import weights
from abcix_core.landscape import PYTHON, Landscape
from abcix_core.limits import MAX_DIMENSION, whole_number
from abcix_core.native.interpreter import make_callback
from abcix_core.native.record import Matrix, Vector
from abcix_core.stream import make_stream


@dataclass(frozen=True, eq=False)
class Problem:
    """Call it with a point. `bounds` has one row (lower, upper) for each axis."""

    name: str
    bounds: Matrix
    optimum: float | None
    definition: Entry | Callable[[Vector], object]

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    def __repr__(self) -> str:
        return f"<problem {self.name}, D = {self.dimension}>"

    def __call__(self, x: ArrayLike) -> float:
        point = as_point(x, self.dimension)
        if np.isnan(point).any():
            return math.nan
        try:
            evaluator = self._idle.pop()
        except IndexError:
            everywhere = np.tile([-np.inf, np.inf], (self.dimension, 1))
            evaluator = self.evaluator(2**62, np.random.default_rng().integers(2**62).item(), everywhere)
        evaluator.argument[: self.dimension] = point
        value = float(EVALUATE.native(evaluator))
        self._idle.append(evaluator)
        return value

    @functools.cached_property
    def _idle(self) -> list[Evaluator]:
        """Evaluators for `__call__`, one for each thread that is inside it."""
        return []

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.name, self.bounds, self.optimum, self.definition)

    def evaluator(self, budget: int, seed: int, bounds: Matrix | None = None) -> Evaluator:
        entry = self.definition if isinstance(self.definition, Entry) else None
        landscape = Landscape(
            formula=entry.formula if entry else PYTHON,
            weight=weights(entry.formula, self.dimension) if entry else np.zeros(1),
            noisy=bool(entry and entry.noisy),
            noise=make_stream(seed, "noise"),
            callback=make_callback(None if isinstance(self.definition, Entry) else self.definition),
        )
        box = self.bounds if bounds is None else bounds
        return make_evaluator(landscape, box, budget, cost=self.dimension if entry else math.inf)


def as_point(x: ArrayLike, dimension: int) -> Vector:
    point = np.asarray(x, dtype=np.float64)
    if point.shape != (dimension,):
        raise InputError(f"expected a point of {dimension} coordinates, not an array of shape {point.shape}")
    return point


def as_bounds(bounds: Any) -> Matrix:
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


def problem(name: str, dimension: int) -> Problem:
    """A built-in problem.

    >>> p = problem("rastrigin", 3)
    >>> p([0, 0, 1]), p.optimum
    (1.0, 0.0)
    """
    entry = find_function(name)
    dimension = whole_number("dimension", dimension, 1, MAX_DIMENSION)
    bounds = as_bounds(np.tile([-entry.radius, entry.radius], (dimension, 1)))
    return Problem(entry.name, bounds, entry.minimum_per_axis * dimension, entry)
