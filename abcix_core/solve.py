"""One run: from a problem and settings to a result."""

import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from abcix_core.algorithms import OPTIMIZER, budget_for, find_algorithm
from abcix_core.colony import make_rules
from abcix_core.cooperation import make_team
from abcix_core.declaration import as_bounds, declaration_of
from abcix_core.diagnostics import empty_log, read_log
from abcix_core.errors import InputError, unknown
from abcix_core.evaluator import Evaluator
from abcix_core.limits import MAX_EVALUATIONS, whole_number
from abcix_core.native.record import Counts, Vector
from abcix_core.optimizers import BASELINES, Optimizer, drive
from abcix_core.plugs import make_plugs
from abcix_core.problem import Problem
from abcix_core.search import SEARCH
from abcix_core.settings import Plugged, Value, is_reference
from abcix_core.stream import make_stream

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
    success = not math.isnan(evaluator.best_value)
    ending = "the budget is spent" if evaluator.spent() else "the search has ended"
    return Result(
        evaluator.best_x[: evaluator.probe.dimension].copy(),
        evaluator.best_value,
        evaluator.used,
        cycles,
        success,
        ending if success else "every value of the objective was NaN",
        seed,
        *evaluator.trace(),
        diagnostics,
    )


def solve(
    problem: Problem,
    settings: Mapping[str, Value],
    budget: int,
    seed: int,
    engine: str = "numba",
    diagnostics: bool = False,
) -> Result:
    """The arguments are taken as checked."""
    evaluator = problem.evaluator(budget, seed, engine=engine)
    if optimizer := settings.get(OPTIMIZER):
        function = optimizer.function if isinstance(optimizer, Plugged) else BASELINES[str(optimizer)]
        drive(function, evaluator, problem.bounds, seed, engine)
        return _result(evaluator, 0, seed, {})
    rng = make_stream(seed, "search")
    plugs = make_plugs(settings, engine)
    team = make_team(make_rules(settings), evaluator, rng, problem.bounds, empty_log(diagnostics), plugs)
    with np.errstate(all="ignore" if engine == "numpy" else None):
        SEARCH.on(engine)(team)
    return _result(evaluator, team.lead.cycle, seed, read_log(team.lead))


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
    return Problem("objective", as_bounds(bounds), None, fun)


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
    return solve(problem, resolved, budget_for(resolved, problem.dimension, limit), seed, engine, diagnostics)
