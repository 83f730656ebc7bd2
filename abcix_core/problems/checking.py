"""Whether a user's objective or constraint may run compiled. Compiling is a speed-up, and never a change of meaning."""

import contextlib
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from abcix_core.jit.generators import seeded_generators
from abcix_core.jit.interpreter import to_float
from abcix_core.jit.record import Matrix, Vector
from abcix_core.jit.user_code import Compiled, compile_function, filling
from abcix_core.problems.constraints import Constraint, on_grid, snap
from abcix_core.problems.objective import declaration_of

RANDOM_PROBES = 16
# Numba adds in another order than NumPy, so values agree only up to rounding: that of the value itself, or that of
# the terms that cancel in it, which are taken to be as large as the smallest value at a random probe.
RELATIVE = 1e-9
OF_TERMS = 1e-13

Outcome = Vector | Exception


def probe_points(bounds: Matrix, steps: Vector | None = None) -> Matrix:
    """Random points, and then those at which formulas break: corners, faces, the centre, zeros and whole numbers."""
    (lower, upper), rng = on_grid(bounds, steps).T, np.random.RandomState(0)
    inside = rng.uniform(lower, upper, (RANDOM_PROBES, len(bounds)))
    faces = np.choose(rng.randint(3, size=(3, len(bounds))), [lower, upper, inside[:3]])
    special = lower, upper, (lower + upper) / 2, np.zeros(len(bounds)), *faces, *inside[:2].round()
    points: Matrix = snap(np.vstack([inside, np.clip(special, lower, upper)]), steps)
    return points


def _outcome(function: Callable[[Vector], Vector], x: Vector) -> Outcome:
    try:
        return function(x.copy())
    except Exception as error:
        return error


def _agree(a: Outcome, b: Outcome, tolerance: Any) -> bool:
    if isinstance(a, Exception) or isinstance(b, Exception):
        return isinstance(a, Exception) and isinstance(b, Exception)
    if len(a) == len(b) == 1 and math.isclose(a[0], b[0], rel_tol=RELATIVE / 2):  # np.isclose takes 30 µs
        return True
    return bool(np.isclose(a, b, RELATIVE, tolerance, equal_nan=True).all())


def _shown(numbers: Vector, digits: int) -> str:
    return ", ".join([*(f"{each:.{digits}g}" for each in numbers[:4]), *(["..."] if len(numbers) > 4 else [])])


def _said(outcome: Outcome) -> str:
    return f"raises {type(outcome).__name__}" if isinstance(outcome, Exception) else f"gives {_shown(outcome, 12)}"


@contextlib.contextmanager
def side_by_side() -> Iterator[None]:
    """Both versions get the same noise, and Python's warnings about points that we chose stay ours."""
    with seeded_generators(0), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@dataclass(frozen=True)
class Verdict:
    """`code` is None where the function is called as Python, and `reason` then says why."""

    name: str
    source: Callable[..., Any]  # what is compiled
    python: Callable[[Vector], Vector]
    count: int | None  # of a constraint's values, which the code writes behind the point
    code: Compiled | None = None
    reason: str = ""
    differs: bool = False  # it compiles, but to something else
    tolerance: Any = 0.0

    def sentence(self) -> str:
        return f"{self.name} is compiled." if self.code else f"{self.name} is called as Python: {self.reason}."

    def compiled(self, wanted: bool) -> "Verdict":
        """With code that is not checked yet. This calls nothing of the user's."""
        if not wanted:
            return replace(self, reason="it is not marked for compiling")
        if (code := compile_function(self.source, float, [Vector])) is None:
            return replace(self, reason="it is not a plain function")
        return (
            replace(self, reason=f"Numba cannot compile it ({code.refusal})")
            if code.refusal
            else replace(self, code=code)
        )

    def _compare(self, code: Compiled, x: Vector) -> tuple[Outcome, Outcome, str]:
        """Python's outcome and the code's, and the reason of its doubt if it had one. A run then asks Python."""

        def call(x: Vector) -> Vector:
            value = code.call(buffer := np.append(x, np.zeros(self.count or 0)))
            return np.array([value]) if self.count is None else buffer[len(x) :]

        python, before = _outcome(self.python, x), code.doubts.count
        return python, _outcome(call, x), code.doubts.last if code.doubts.count != before else ""

    def _difference(self, x: Vector, python: Outcome, compiled: Outcome, doubt: str) -> "Verdict":
        reason = f"at ({_shown(x, 6)}) Python {_said(python)}, and the compiled code {_said(compiled)}"
        return replace(self, code=None, reason=f"{reason} ({doubt})" if doubt else reason, differs=True)

    def _probe(self, code: Compiled, points: Matrix) -> "Verdict":
        with side_by_side():
            probes = [(x, *self._compare(code, x)) for x in points]
        values = [value for _, value, *_ in probes[:RANDOM_PROBES] if not isinstance(value, Exception)]
        sizes = np.abs(values) if values else np.zeros(1)
        sizes = np.where(np.isfinite(sizes), sizes, math.inf)
        # A constraint changes sign, so its smallest value says nothing of the size of its terms.
        size = sizes.min(axis=0) if self.count is None else np.median(sizes, axis=0)
        tolerance = OF_TERMS * np.where(size < math.inf, size, 0.0)
        for x, python, compiled, doubt in probes:
            if not _agree(python, compiled, tolerance):
                return self._difference(x, python, compiled, doubt)
        return replace(self, tolerance=tolerance)

    def checked(self, bounds: Matrix, steps: Vector | None) -> "Verdict":
        """After comparing the code with Python in this box."""
        if self.code is None:
            return self
        if (box := (bounds.tobytes(), None if steps is None else steps.tobytes())) not in self.code.verdicts:
            self.code.verdicts[box] = self._probe(self.code, probe_points(bounds, steps))
        known: Verdict = self.code.verdicts[box]
        return replace(known, name=self.name, source=self.source, python=self.python)

    def after_run(self, x: Vector) -> "Verdict":
        """The verdict on a compiled run that reports the point x. Call it while the run's generators are in place."""
        if self.code is None:
            return self
        if not self.code.is_true_to(self.source):
            return replace(self, code=None, reason="a value that it refers to changed during the run", differs=True)
        # Seeding costs more than a short run, and only noise needs it.
        for setting in (functools.partial(warnings.catch_warnings, action="ignore"), side_by_side):
            with setting():
                python, compiled, doubt = self._compare(self.code, x)
            if doubt or _agree(python, compiled, self.tolerance):
                return self
        return self._difference(x, python, compiled, "")


def compile_objective(function: Callable[[Vector], Any], name: str = "the objective") -> Verdict:
    declared, verdict = (
        declaration_of(function),
        Verdict(name, function, lambda x: np.array([to_float(function(x))]), None),
    )
    return verdict.compiled(bool(declared and declared.compile))


def compile_constraint(constraint: Constraint, name: str, dimension: int, count: int) -> Verdict:
    source = filling(constraint.function, dimension)
    return Verdict(name, source, lambda x: constraint.values(x, count), count).compiled(constraint.compile)
