"""One run: from a problem and settings to a result."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from abcix_core.algorithms.catalogue import builder
from abcix_core.colony.diagnostics import empty_log, read_log
from abcix_core.colony.user_parts import UserParts
from abcix_core.evaluator import in_python
from abcix_core.handler import handle
from abcix_core.jit.generators import seeded_generators
from abcix_core.jit.hook import Hook
from abcix_core.jit.stream import make_stream
from abcix_core.problems.problem import Problem
from abcix_core.scoring import Goal, Result, Scoring
from abcix_core.settings import OPTIMIZER, Plugged, Value
from abcix_core.setup import Setup


@dataclass(frozen=True)
class Run:
    """The fields are taken as checked."""

    problem: Problem
    settings: Mapping[str, Value]
    budget: int
    seed: int
    engine: str = "numba"
    diagnostics: bool = False
    goal: Goal = field(default_factory=Goal)

    def solve(self, say: Callable[[str], None]) -> Result:
        """Where compiled user code turns out to differ from Python, it says so and starts again in Python."""
        if not (self.problem.has_user_code or any(isinstance(value, Plugged) for value in self.settings.values())):
            return self._search({}, {})
        parts = UserParts(self.settings, self.engine)
        try:
            result = None if parts.objection() else self._with_checked_functions(parts.hooks, say)
        except Exception:
            if not parts.objection():
                raise
            result = None
        if result is None or parts.objection():
            say(parts.objection())
            return replace(self, engine="numpy").solve(say)
        return result

    def _with_checked_functions(self, parts: Mapping[str, Hook], say: Callable[[str], None]) -> Result:
        verdicts = self.problem.verdicts() if self.engine == "numba" else {}
        for verdict in (verdict for verdict in verdicts.values() if verdict.differs):
            say(verdict.sentence())
        while True:
            with seeded_generators(self.seed):
                result = self._search({key: each.code.hook for key, each in verdicts.items() if each.code}, parts)
                after = {key: each.after_run(result.x) for key, each in verdicts.items() if each.code}
            if all(each.code for each in after.values()):
                return result
            for verdict in (verdict for verdict in after.values() if not verdict.code):
                say(verdict.sentence())
            verdicts = after

    def setup(self, code: Mapping[Any, Hook], parts: Mapping[str, Hook]) -> tuple[Setup, Scoring]:
        scoring = Scoring(self.problem, self.settings, self.budget, self.seed, self.engine, code, self.goal)
        rng, log = make_stream(self.seed, "search"), empty_log(self.diagnostics and OPTIMIZER not in self.settings)
        setup = Setup(
            self.settings, scoring.evaluator, scoring.bounds, self.seed, rng, self.engine, log, parts, scoring.handler
        )
        return setup, scoring

    def compile(self) -> None:
        """Load all the machine code that `solve` needs. Of the user's functions, this calls only constraints."""
        if self.problem.has_user_code:
            self.problem.compile()
            for kernel in (in_python, handle):
                kernel.on(self.engine)
        builder(self.settings)(self.setup({}, UserParts(self.settings, self.engine).hooks)[0])

    def _search(self, code: Mapping[Any, Hook], parts: Mapping[str, Hook]) -> Result:
        setup, scoring = self.setup(code, parts)
        search, ours = builder(self.settings)(setup), not isinstance(self.settings.get(OPTIMIZER), Plugged)
        try:
            with np.errstate(all="ignore" if self.engine == "numpy" and ours else None):
                cycles = search()
        except BaseException as error:
            if setup.evaluator.used:
                with contextlib.suppress(AttributeError):
                    error.result = scoring.result(0, {}, f"{type(error).__name__} has ended the run")  # type: ignore[attr-defined]
            raise
        return scoring.result(cycles, read_log(setup.log))
