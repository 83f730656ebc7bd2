"""`abcix.minimize`."""

import secrets
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from abcix_core.algorithms.catalogue import find_algorithm
from abcix_core.budget import budget_for
from abcix_core.errors import InputError, unknown
from abcix_core.jit.record import Vector
from abcix_core.limits import MAX_EVALUATIONS, whole_number
from abcix_core.problems.objective import as_bounds, declaration_of
from abcix_core.problems.problem import Problem
from abcix_core.run import Result, Run

ENGINES = ("numba", "numpy")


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
    algorithm: str | Callable[..., object] = "abc-ix",
    *,
    evaluations: float | None = None,
    seed: int | None = None,
    engine: str = "numba",
    diagnostics: bool = False,
    **settings: object,
) -> Result:
    """Minimize a function over a box.

    Args:
        fun: A function of a point that returns one number, or a `Problem`.
        bounds: A (lower, upper) pair for each axis, or a `scipy.optimize.Bounds`. A problem brings its own.
        algorithm: A name from `abcix list`, or an optimizer of your own.
        evaluations: The budget. It is 100,000 unless this or the setting `cycles` is given.
        seed: If it is left out, one is drawn and returned in the result.
        engine: "numpy" runs the same source uncompiled, with the same bits.
        diagnostics: Add traces of the colony's inner state to the result.
        **settings: Those of `abcix list`. A part, such as `perturbation`, may be a function of your own, and its
            keywords are then settings too: see docs/extending.md.

    Returns:
        A `Result`.

    >>> abcix.minimize(lambda x: x @ x, [(-5, 5)] * 3, "abc", evaluations=5_000, seed=1).fun < 1e-8
    True
    """
    if engine not in ENGINES:
        raise unknown("engine", str(engine), ENGINES)
    problem = _as_problem(fun, bounds)
    resolved = find_algorithm(algorithm).configure(settings).resolve(problem.dimension)
    limit = None if evaluations is None else whole_number("evaluations", evaluations, 1, MAX_EVALUATIONS)
    seed = secrets.randbits(53) if seed is None else whole_number("seed", seed, 0, 2**128)
    return Run(problem, resolved, budget_for(resolved, problem.dimension, limit), seed, engine, diagnostics).solve(_say)
