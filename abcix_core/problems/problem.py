"""A problem is data: a box, an optimum, and a compiled function with the arrays that it reads."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abcix_core.errors import InputError
from abcix_core.evaluator import Evaluator, evaluate_argument, make_evaluator
from abcix_core.jit.hook import NO_HOOK, Hook
from abcix_core.jit.interpreter import to_float
from abcix_core.jit.kernel import Kernel
from abcix_core.jit.record import Matrix, Record, Vector
from abcix_core.problems.checking import check_objective
from abcix_core.problems.user_function import user_score


@dataclass(frozen=True)
class Formula:
    """`score(data, points)` gives the value of the point that has just moved. `data(seed, engine)` serves one run."""

    score: Kernel
    data: Callable[[int, str], Record]
    cost: float  # a rough count of operations
    checkpoints: Callable[[int], list[int]] = lambda budget: []  # evaluations at which the trace must be exact

    def hook(self, seed: int, engine: str) -> Hook:
        return self.score.hook(engine, self.data(seed, engine))


@dataclass(frozen=True, eq=False)
class Problem:
    """A function on a box, as `abcix.problem` makes it. Call it with a point.

    Attributes:
        name: Its name in specs and stores.
        bounds: One row (lower, upper) for each axis.
        optimum: The least value, or None where that is unknown.
    """

    name: str
    bounds: Matrix
    optimum: float | None
    definition: Formula | Callable[[Vector], object] = field(repr=False)

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    def __repr__(self) -> str:
        return f"<problem {self.name}, D = {self.dimension}>"

    def __call__(self, x: ArrayLike) -> float:
        point = as_point(x, self.dimension)
        if callable(self.definition):
            return to_float(self.definition(point.copy()))
        if np.isnan(point).any():
            return math.nan
        try:
            evaluator = self._idle.pop()
        except IndexError:
            everywhere = np.tile([-np.inf, np.inf], (self.dimension, 1))
            evaluator = self.evaluator(2**62, np.random.default_rng().integers(2**62).item(), "numba", everywhere)
        evaluator.argument[: self.dimension] = point
        value = float(evaluate_argument.on("numba")(evaluator))
        self._idle.append(evaluator)
        return value

    @functools.cached_property
    def _idle(self) -> list[Evaluator]:
        """Evaluators for `__call__`, one for each thread that is inside it."""
        return []

    def __reduce__(self) -> tuple[Any, ...]:
        if callable(self.definition):
            return Problem, tuple(getattr(self, each.name) for each in fields(self))
        from abcix_core.problems.catalogue import problem

        return problem, (self.name, self.dimension), {"bounds": self.bounds}

    def how_it_runs(self) -> str:
        """One line on whether the function is compiled, and if not, why."""
        if not callable(self.definition):
            return f"{self.name} is built in."
        return check_objective(self.definition, self.bounds).sentence(self.name)

    def evaluator(
        self, budget: int, seed: int, engine: str, bounds: Matrix | None = None, code: Hook = NO_HOOK
    ) -> Evaluator:
        """`code` is the checked machine code of a user's function."""
        if callable(self.definition):
            score, cost, exact = user_score(self.definition, code, self.dimension, engine), math.inf, []
        else:
            score, cost, exact = (
                self.definition.hook(seed, engine),
                self.definition.cost,
                self.definition.checkpoints(budget),
            )
        return make_evaluator(score, self.bounds if bounds is None else bounds, budget, cost, tuple(exact))


def cube(radius: float, dimension: int) -> Matrix:
    box = np.tile([-float(radius), float(radius)], (dimension, 1))
    box.flags.writeable = False
    return box


def as_point(x: ArrayLike, dimension: int) -> Vector:
    point = np.asarray(x, dtype=np.float64)
    if point.shape != (dimension,):
        raise InputError(f"expected a point of {dimension} coordinates, not an array of shape {point.shape}")
    return point
