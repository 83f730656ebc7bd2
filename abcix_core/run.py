"""One run: from a problem and settings to a result."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from abcix_core.algorithms.catalogue import builder
from abcix_core.colony.diagnostics import empty_log, read_log
from abcix_core.colony.user_parts import UserParts
from abcix_core.evaluator import Evaluator
from abcix_core.jit.generators import seeded_generators
from abcix_core.jit.hook import NO_HOOK, Hook
from abcix_core.jit.record import Counts, Vector
from abcix_core.jit.stream import make_stream
from abcix_core.problems.checking import check_objective, compile_objective
from abcix_core.problems.problem import Problem
from abcix_core.settings import OPTIMIZER, Plugged, Value
from abcix_core.setup import Setup


@dataclass(frozen=True, eq=False)
class Result:
    """What `abcix.minimize` found. Names follow `scipy.optimize`.

    Attributes:
        x: The best point ever evaluated.
        fun: Its value.
        nfev: The number of evaluations.
        nit: The number of cycles or generations; 0 for an optimizer in Python.
        success: Whether a finite value was found.
        message: Why the run ended.
        seed: The seed that repeats the run.
        trace_evaluations: The counts of evaluations at which `trace_values` were taken.
        trace_values: The best value so far.
        diagnostics: Traces of the colony's inner state, by name, if they were asked for.
    """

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
    if evaluator.best_value - evaluator.origin <= evaluator.target:
        message = "the target is reached"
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
    target: float | None = None  # an error at which it ends

    def solve(self, say: Callable[[str], None]) -> Result:
        """Where compiled user code turns out to differ from Python, it says so and starts again in Python."""
        if not (
            callable(self.problem.definition) or any(isinstance(value, Plugged) for value in self.settings.values())
        ):
            return self._search(NO_HOOK, {})
        parts = UserParts(self.settings, self.engine)
        try:
            result = None if parts.objection() else self._with_checked_objective(parts.hooks, say)
        except Exception:
            if not parts.objection():
                raise
            result = None
        if result is None or parts.objection():
            say(parts.objection())
            return replace(self, engine="numpy").solve(say)
        return result

    def _with_checked_objective(self, parts: Mapping[str, Hook], say: Callable[[str], None]) -> Result:
        function = self.problem.definition
        if callable(function) and self.engine == "numba":
            verdict = check_objective(function, self.problem.bounds)
            if verdict.code:
                with seeded_generators(self.seed):
                    result = self._search(verdict.code.hook, parts)
                if (verdict := verdict.after_run(function, result.x)).code:
                    return result
            if verdict.differs:
                say(verdict.sentence(self.problem.name))
        with seeded_generators(self.seed):
            return self._search(NO_HOOK, parts)

    def setup(self, objective: Hook, parts: Mapping[str, Hook]) -> Setup:
        evaluator = self.problem.evaluator(self.budget, self.seed, self.engine, code=objective)
        if self.target is not None:
            evaluator.origin, evaluator.target = self.problem.optimum or 0.0, self.target
        rng, log = make_stream(self.seed, "search"), empty_log(self.diagnostics and OPTIMIZER not in self.settings)
        return Setup(self.settings, evaluator, self.problem.bounds, self.seed, rng, self.engine, log, parts)

    def compile(self) -> None:
        """Load all the machine code that `solve` needs. This calls nothing of the user's."""
        function = self.problem.definition
        code = compile_objective(function).code if callable(function) else None
        builder(self.settings)(self.setup(code.hook if code else NO_HOOK, UserParts(self.settings, self.engine).hooks))

    def _search(self, objective: Hook, parts: Mapping[str, Hook]) -> Result:
        setup = self.setup(objective, parts)
        search = builder(self.settings)(setup)
        with np.errstate(all="ignore" if self.engine == "numpy" and not _in_python(self.settings) else None):
            cycles = search()
        return _result(setup.evaluator, cycles, self.seed, read_log(setup.log))


def _in_python(settings: Mapping[str, Value]) -> bool:
    return isinstance(settings.get(OPTIMIZER), Plugged)
