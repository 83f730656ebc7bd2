"""Whether a user's objective may run compiled. Compiling is a speed-up, and never a change of meaning."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from abcix_core.jit.generators import seeded_generators
from abcix_core.jit.interpreter import to_float
from abcix_core.jit.record import Matrix, Vector
from abcix_core.jit.user_code import Compiled, compile_function
from abcix_core.problems.objective import declaration_of

RANDOM_PROBES = 16
# Numba adds in another order than NumPy, so values agree only up to rounding: that of the value itself, or that of
# the terms that cancel in it, which are taken to be as large as the smallest value at a random probe.
RELATIVE = 1e-9
OF_TERMS = 1e-13

Outcome = float | Exception


def probe_points(bounds: Matrix) -> Matrix:
    """Random points, and then those at which formulas break: corners, faces, the centre, zeros and whole numbers."""
    (lower, upper), rng = bounds.T, np.random.RandomState(0)
    inside = rng.uniform(lower, upper, (RANDOM_PROBES, len(bounds)))
    faces = np.choose(rng.randint(3, size=(3, len(bounds))), [lower, upper, inside[:3]])
    special = lower, upper, (lower + upper) / 2, np.zeros(len(bounds)), *faces, *inside[:2].round()
    return np.vstack([inside, np.clip(special, lower, upper)])


def _outcome(function: Callable[[Vector], Any], x: Vector) -> Outcome:
    try:
        return to_float(function(x.copy()))
    except Exception as error:
        return error


def _agree(a: Outcome, b: Outcome, tolerance: float) -> bool:
    if isinstance(a, Exception) or isinstance(b, Exception):
        return isinstance(a, Exception) and isinstance(b, Exception)
    return math.isclose(a, b, rel_tol=RELATIVE, abs_tol=tolerance) or (math.isnan(a) and math.isnan(b))


def _said(outcome: Outcome) -> str:
    return f"raises {type(outcome).__name__}" if isinstance(outcome, Exception) else f"gives {outcome:.12g}"


@contextlib.contextmanager
def _side_by_side() -> Iterator[None]:
    """Both versions get the same noise, and Python's warnings about points that we chose stay ours."""
    with seeded_generators(0), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@dataclass(frozen=True)
class Verdict:
    """`code` is None where the function is called as Python, and `reason` then says why."""

    code: Compiled | None
    reason: str = ""
    differs: bool = False  # it compiles, but to something else
    tolerance: float = 0.0

    def sentence(self, name: str) -> str:
        return f"{name} is compiled." if self.code else f"{name} is called as Python: {self.reason}."

    def after_run(self, function: Callable[[Vector], Any], x: Vector) -> "Verdict":
        """The verdict on a compiled run that reports the point x."""
        if self.code is None:
            return self
        if not self.code.is_true_to(function):
            return Verdict(None, "a value that it refers to changed during the run", differs=True)
        with _side_by_side():
            python, (compiled, doubt) = _outcome(function, x), _compiled_outcome(self.code, x)
        return self if doubt or _agree(python, compiled, self.tolerance) else _difference(x, python, compiled, "")


def _compiled_outcome(code: Compiled, x: Vector) -> tuple[Outcome, str]:
    """And the reason of a doubt, if it had one. A run takes the value of such a point from Python."""
    before = code.doubts.count
    outcome = _outcome(code.call, x)
    return outcome, code.doubts.last if code.doubts.count != before else ""


def _difference(x: Vector, python: Outcome, compiled: Outcome, doubt: str) -> Verdict:
    point = ", ".join([*(f"{each:.6g}" for each in x[:4]), *(["..."] if len(x) > 4 else [])])
    reason = f"at ({point}) Python {_said(python)}, and the compiled code {_said(compiled)}"
    return Verdict(None, f"{reason} ({doubt})" if doubt else reason, differs=True)


def _probe(code: Compiled, function: Callable[[Vector], Any], bounds: Matrix) -> Verdict:
    with _side_by_side():
        probes = [(x, _outcome(function, x), *_compiled_outcome(code, x)) for x in probe_points(bounds)]
    sizes = [abs(value) for _, value, *_ in probes[:RANDOM_PROBES] if isinstance(value, float) and math.isfinite(value)]
    tolerance = OF_TERMS * min(sizes, default=0.0)
    for x, python, compiled, doubt in probes:
        if not _agree(python, compiled, tolerance):
            return _difference(x, python, compiled, doubt)
    return Verdict(code, tolerance=tolerance)


def compile_objective(function: Callable[[Vector], Any]) -> Verdict:
    """The code, not checked yet. This calls nothing of the user's."""
    declared = declaration_of(function)
    if not (declared and declared.compile):
        return Verdict(None, "it is not marked for compiling")
    code = compile_function(function, float, [Vector])
    if code is None:
        return Verdict(None, "it is not a plain function")
    return Verdict(None, f"Numba cannot compile it ({code.refusal})") if code.refusal else Verdict(code)


def check_objective(function: Callable[[Vector], Any], bounds: Matrix) -> Verdict:
    """Compile the function for the values that it refers to now, and compare the code with Python in this box."""
    unchecked = compile_objective(function)
    if (code := unchecked.code) is None:
        return unchecked
    if (box := bounds.tobytes()) not in code.verdicts:
        code.verdicts[box] = _probe(code, function, bounds)
    verdict: Verdict = code.verdicts[box]
    return verdict
