"""A problem is data: a box, an optimum, and a compiled function with the arrays that it reads."""

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abcix_core.errors import InputError
from abcix_core.evaluator import Evaluator, evaluate_argument, in_python, make_evaluator
from abcix_core.jit.hook import NO_HOOK, Hook
from abcix_core.jit.interpreter import make_callback, to_float
from abcix_core.jit.kernel import Kernel
from abcix_core.jit.record import Matrix, Record, Vector
from abcix_core.problems.checking import Verdict, compile_constraint, compile_objective, probe_points, side_by_side
from abcix_core.problems.constraints import Constraint, snap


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
        optimum: The best feasible value, or None where that is unknown.
        steps: For each axis the spacing of its values: 1 for whole numbers, 0 for real ones. None if all are real.
        maximize: Whether greater values are better.
    """

    name: str
    bounds: Matrix
    optimum: float | None
    definition: Formula | Callable[[Vector], object] = field(repr=False)
    constraints: tuple[Constraint, ...] = ()
    steps: Vector | None = None
    maximize: bool = False

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    def __repr__(self) -> str:
        return f"<problem {self.name}, D = {self.dimension}>"

    @property
    def direction(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def has_user_code(self) -> bool:
        return callable(self.definition) or any(each.function for each in self.constraints)

    def __call__(self, x: ArrayLike) -> float:
        point = snap(as_point(x, self.dimension), self.steps)
        return to_float(self.definition(point.copy())) if callable(self.definition) else self._built_in(point)[0]

    def constraint_values(self, x: ArrayLike) -> Vector:
        """Each constraint at x, in the form g(x) <= 0. An equality gives two, less its tolerance."""
        point, found = snap(as_point(x, self.dimension), self.steps), [np.zeros(0)]
        for constraint in self.constraints:
            raw = constraint.values(point) if constraint.function else self._built_in(point)[1]
            index, sign, bound = constraint.rows(len(raw))
            found.append(sign * raw[index] - bound)
        return np.concatenate(found)

    def violation(self, x: ArrayLike) -> float:
        """The sum of what x exceeds its constraints by: 0.0 where it is feasible."""
        return functools.reduce(
            lambda total, g: total + (math.inf if math.isnan(g) else max(g, 0.0)),
            self.constraint_values(x).tolist(),
            0.0,
        )

    def _built_in(self, point: Vector) -> tuple[float, Vector]:
        """Its value, and those of the formula's own constraints."""
        try:
            evaluator = self._idle.pop()
        except IndexError:
            everywhere = np.tile([-np.inf, np.inf], (self.dimension, 1))
            evaluator = self.evaluator(2**62, np.random.default_rng().integers(2**62).item(), "numba", everywhere)
        evaluator.argument[: self.dimension] = point
        value, g = float(evaluate_argument.on("numba")(evaluator)), np.array(getattr(evaluator.score.data, "g", ()))
        self._idle.append(evaluator)
        return (math.nan, g * math.nan) if np.isnan(point).any() else (value, g)

    @functools.cached_property
    def constraint_counts(self) -> list[int]:
        """How many values each gives. A function is asked at a point of the box, outside any budget."""

        def count(constraint: Constraint) -> int:
            *points, last = probe_points(self.bounds, self.steps)[:5]
            for x in points:
                with contextlib.suppress(Exception):
                    return len(constraint.values(x))
            return len(constraint.values(last))

        with side_by_side() if self.constraints else contextlib.nullcontext():
            return [count(each) if each.function else len(each.upper) for each in self.constraints]

    @functools.cached_property
    def _idle(self) -> list[Evaluator]:
        """Evaluators for `__call__`, one for each thread that is inside it."""
        return []

    def __reduce__(self) -> tuple[Any, ...]:
        if callable(self.definition):
            return Problem, tuple(getattr(self, each.name) for each in fields(self))
        from abcix_core.problems.catalogue import problem

        return (
            problem,
            (self.name, self.dimension),
            {name: getattr(self, name) for name in ("bounds", "constraints", "steps", "maximize")},
        )

    def compile(self) -> dict[Constraint | None, Verdict]:
        """The user's functions as code that is not checked yet: under None the objective, and each constraint."""
        pairs = zip(self.constraints, self.constraint_counts, strict=True)
        found: dict[Constraint | None, Verdict] = {
            each: compile_constraint(each, f"{each.name} of {self.name}", self.dimension, count)
            for each, count in pairs
            if each.function
        }
        return {None: compile_objective(self.definition, self.name), **found} if callable(self.definition) else found

    def verdicts(self) -> dict[Constraint | None, Verdict]:
        return {key: each.checked(self.bounds, self.steps) for key, each in self.compile().items()}

    def how_it_runs(self) -> str:
        """One line on whether the function is compiled, and if not, why."""
        return " ".join(each.sentence() for each in self.verdicts().values()) or f"{self.name} is built in."

    def evaluator(
        self, budget: int, seed: int, engine: str, bounds: Matrix | None = None, code: Hook = NO_HOOK
    ) -> Evaluator:
        """`code` is the checked machine code of a user's function."""
        if callable(self.definition):
            score, cost, exact = in_python.hook(engine, make_callback(self.definition)), math.inf, []
        else:
            score, cost, exact = (
                self.definition.hook(seed, engine),
                self.definition.cost,
                self.definition.checkpoints(budget),
            )
        return make_evaluator(score, self.bounds if bounds is None else bounds, budget, cost, tuple(exact), code)


def cube(radius: float, dimension: int) -> Matrix:
    box = np.tile([-float(radius), float(radius)], (dimension, 1))
    box.flags.writeable = False
    return box


def as_point(x: ArrayLike, dimension: int) -> Vector:
    point = np.asarray(x, dtype=np.float64)
    if point.shape != (dimension,):
        raise InputError(f"expected a point of {dimension} coordinates, not an array of shape {point.shape}")
    return point
