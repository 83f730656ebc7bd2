"""A function together with its box."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abcix_core.errors import InputError
from abcix_core.evaluator import EVALUATE, Evaluator, make_evaluator
from abcix_core.jit.hooks import NO_HOOK, Hook
from abcix_core.jit.interpreter import make_callback, to_float
from abcix_core.jit.record import Matrix, Vector
from abcix_core.jit.stream import make_stream
from abcix_core.limits import MAX_DIMENSION, whole_number
from abcix_core.problems.checking import check_objective
from abcix_core.problems.objective import as_bounds, declaration_of
from abcix_core.problems.registry import Bbob, Builtin, Disguised, find_builtin
from abcix_core.problems.user_function import COMPILED, DISGUISED, PLAIN, PYTHON, Landscape
from abcix_core.problems.yao.formulas import weights
from abcix_core.problems.yao.table import Entry
from abcix_core.problems.yao.transformed import NO_DISGUISE, make_disguise


@dataclass(frozen=True, eq=False)
class Problem:
    """Call it with a point. `bounds` has one row (lower, upper) for each axis."""

    name: str
    bounds: Matrix
    optimum: float | None
    definition: Builtin | Callable[[Vector], object]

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

    def _landscape(self, seed: int, hook: Hook) -> Landscape:
        given = self.definition
        entry, function, disguise = None, None, NO_DISGUISE
        if isinstance(given, Entry):
            kind, entry = PLAIN, given
        elif isinstance(given, Disguised):
            kind, entry, disguise = DISGUISED, given.entry, make_disguise(given, self.dimension)
        elif isinstance(given, Bbob):
            kind, function = PYTHON, self._bbob
        else:
            kind, function = COMPILED if hook.entry else PYTHON, given
        return Landscape(
            kind=kind,
            formula=entry.formula if entry else 0,
            weight=weights(entry.formula, self.dimension) if entry else np.zeros(1),
            noisy=bool(entry and entry.noisy),
            noise=make_stream(seed, "noise"),
            callback=make_callback(function),
            disguise=disguise,
            hook=hook,
            copy=np.zeros(self.dimension),
        )

    @functools.cached_property
    def _bbob(self) -> Callable[[Vector], object] | None:
        return self.definition.create(self.dimension) if isinstance(self.definition, Bbob) else None

    def how_it_runs(self) -> str:
        """One line on whether the function is compiled, and if not, why."""
        if not callable(self.definition):
            return f"{self.name} is built in."
        return check_objective(self.definition, self.bounds).sentence(self.name)

    def evaluator(self, budget: int, seed: int, bounds: Matrix | None = None, hook: Hook = NO_HOOK) -> Evaluator:
        """`hook` is the checked code of a user's function."""
        landscape = self._landscape(seed, hook)
        ours = landscape.kind in (PLAIN, DISGUISED)
        cost = self.dimension * max(len(landscape.disguise.turn), 1) if ours else math.inf
        return make_evaluator(landscape, self.bounds if bounds is None else bounds, budget, cost)


def as_point(x: ArrayLike, dimension: int) -> Vector:
    point = np.asarray(x, dtype=np.float64)
    if point.shape != (dimension,):
        raise InputError(f"expected a point of {dimension} coordinates, not an array of shape {point.shape}")
    return point


def problem(name: str | Callable[[Vector], object], dimension: int) -> Problem:
    """A built-in problem, or that of a function marked with `@abcix.objective`.

    >>> p = problem("rastrigin", 3)
    >>> p([0, 0, 1]), p.optimum
    (1.0, 0.0)
    """
    dimension = whole_number("dimension", dimension, 1, MAX_DIMENSION)
    if not isinstance(name, str):
        declared = declaration_of(name)
        if declared is None:
            raise InputError(f"{name!r:.40} is neither a name nor marked with @abcix.objective(bounds=...)")
        return Problem(getattr(name, "__name__", "objective"), declared.box(dimension), declared.optimum, name)
    found = find_builtin(name)
    bounds = as_bounds(np.tile([-found.radius, found.radius], (dimension, 1)))
    return Problem(found.name, bounds, found.optimum(dimension), found)
