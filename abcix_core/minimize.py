"""One run: from a problem and settings to a result."""

import math
import secrets
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from abcix_core.algorithms.baselines import BASELINES, Optimizer, drive
from abcix_core.algorithms.catalogue import OPTIMIZER, budget_for, find_algorithm
from abcix_core.colony.cooperation import make_team
from abcix_core.colony.diagnostics import empty_log, read_log
from abcix_core.colony.search import SEARCH
from abcix_core.colony.state import NO_PLUGS, Plugs, make_rules
from abcix_core.colony.user_parts import UserParts
from abcix_core.errors import InputError, unknown
from abcix_core.evaluator import Evaluator
from abcix_core.jit.generators import seeded_generators
from abcix_core.jit.hooks import NO_HOOK, Hook
from abcix_core.jit.record import Counts, Vector
from abcix_core.jit.stream import make_stream
from abcix_core.limits import MAX_EVALUATIONS, whole_number
from abcix_core.problems.checking import check_objective
from abcix_core.problems.objective import as_bounds, declaration_of
from abcix_core.problems.problem import Problem
from abcix_core.settings import Plugged, Value, is_reference

ENGINES = ("numba", "numpy")


@dataclass(frozen=True, eq=False)
class Result:
    """The best point ever evaluated. Names follow `scipy.optimize`."""

    x: Vector
    fun: float
    nfev: int
    nit: int
    success: bool
    message: str
    seed: int
    trace_evaluations: Counts = field(repr=False)
    trace_values: Vector = field(repr=False)
    diagnostics: dict[str, Vector] = field(repr=False)


def _result(evaluator: Evaluator, cycles: int, seed: int, diagnostics: dict[str, Vector]) -> Result:
    message = "the budget is spent" if evaluator.spent() else "the search has ended"
    if not evaluator.best_value < math.inf:
        seen = "NaN" if math.isnan(evaluator.best_value) else "inf or NaN"
        message = f"no finite value was found: every value of the objective was {seen}"
    return Result(
        evaluator.best_x[: evaluator.probe.dimension].copy(),
        evaluator.best_value,
        evaluator.used,
        cycles,
        evaluator.best_value < math.inf,
        message,
        seed,
        *evaluator.trace(),
        diagnostics,
    )


@dataclass(frozen=True)
class Run:
    """The fields are taken as checked."""

    problem: Problem
    settings: Mapping[str, Value]
    budget: int
    seed: int
    engine: str = "numba"
    diagnostics: bool = False

    def solve(self, say: Callable[[str], None]) -> Result:
        """Where compiled user code turns out to differ from Python, it says so and starts again in Python."""
        if not (callable(self.problem.definition) or any(map(is_reference, self.settings.values()))):
            return self._search(NO_HOOK, NO_PLUGS)
        parts = UserParts(self.settings, self.engine)
        try:
            result = None if parts.objection() else self._with_checked_objective(parts.plugs, say)
        except Exception:
            if not parts.objection():
                raise
            result = None
        if result is None or parts.objection():
            say(parts.objection())
            return replace(self, engine="numpy").solve(say)
        return result

    def _with_checked_objective(self, plugs: Plugs, say: Callable[[str], None]) -> Result:
        function = self.problem.definition
        if callable(function) and self.engine == "numba":
            verdict = check_objective(function, self.problem.bounds)
            if verdict.code:
                with seeded_generators(self.seed):
                    result = self._search(verdict.code.hook, plugs)
                if (verdict := verdict.after_run(function, result.x)).code:
                    return result
            if verdict.differs:
                say(verdict.sentence(self.problem.name))
        with seeded_generators(self.seed):
            return self._search(NO_HOOK, plugs)

    def _search(self, objective: Hook, plugs: Plugs) -> Result:
        evaluator, bounds = self.problem.evaluator(self.budget, self.seed, hook=objective), self.problem.bounds
        if optimizer := self.settings.get(OPTIMIZER):
            function = optimizer.function if isinstance(optimizer, Plugged) else BASELINES[str(optimizer)]
            drive(function, evaluator, bounds, self.seed, self.engine)
            return _result(evaluator, 0, self.seed, {})
        rng = make_stream(self.seed, "search")
        team = make_team(make_rules(self.settings), evaluator, rng, bounds, empty_log(self.diagnostics), plugs)
        with np.errstate(all="ignore" if self.engine == "numpy" else None):
            SEARCH.on(self.engine)(team)
        return _result(evaluator, team.lead.cycle, self.seed, read_log(team.lead))


def _say(text: str) -> None:
    print(f"abcix: {text}", file=sys.stderr, flush=True)


def _as_problem(fun: Problem | Callable[[Vector], object], bounds: Any) -> Problem:
    if isinstance(fun, Problem):
        box = fun.bounds if bounds is None else as_bounds(bounds)
        if len(box) != fun.dimension:
            raise InputError(f"bounds has {len(box)} axes, but the problem has {fun.dimension}")
        return replace(fun, bounds=box)
    if not callable(fun):
        raise InputError(f"fun must be a callable or an abcix.problem(name, dimension), not {fun!r:.40}")
    if bounds is None and (declared := declaration_of(fun)):
        if declared.dimension is None:
            raise InputError("the objective has no dimension of its own; pass abcix.problem(fun, dimension)")
        bounds = declared.bounds
    return Problem(getattr(fun, "__name__", "the objective"), as_bounds(bounds), None, fun)


def minimize(
    fun: Problem | Callable[[Vector], object],
    bounds: Any = None,
    algorithm: str | Optimizer = "abc-ix",
    *,
    evaluations: float | None = None,
    seed: int | None = None,
    engine: str = "numba",
    diagnostics: bool = False,
    **settings: object,
) -> Result:
    """Minimize a function over a box.

    >>> minimize(lambda x: x @ x, [(-5, 5)] * 3, "abc", evaluations=5_000, seed=1).fun < 1e-8
    True

    `bounds` holds a (lower, upper) pair for each axis; a problem brings its own. `evaluations` is 100,000
    unless it or the setting `cycles` is given. Without a `seed`, one is drawn and returned in the result.
    `engine="numpy"` runs the same source uncompiled, with the same bits. `diagnostics` adds traces of the
    colony's inner state to the result. `abcix list` shows the settings. `algorithm`, `perturbation`,
    `selection` and `cooling` also take a function of your own: see docs/extending.md.
    """
    if engine not in ENGINES:
        raise unknown("engine", str(engine), ENGINES)
    problem = _as_problem(fun, bounds)
    resolved = find_algorithm(algorithm).configure(settings).resolve(problem.dimension)
    for value in resolved.values():
        if is_reference(value) and not isinstance(value, Plugged):
            raise InputError(f"{value!r} is how a spec names a function; here, pass the function itself")
    limit = None if evaluations is None else whole_number("evaluations", evaluations, 1, MAX_EVALUATIONS)
    seed = secrets.randbits(53) if seed is None else whole_number("seed", seed, 0, 2**128)
    return Run(problem, resolved, budget_for(resolved, problem.dimension, limit), seed, engine, diagnostics).solve(_say)
