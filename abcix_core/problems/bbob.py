"""The functions of Hansen et al. (2009), computed by IOHexperimenter."""

import functools
import math
from typing import Any

from abcix_core.errors import need
from abcix_core.jit.interpreter import make_callback
from abcix_core.limits import MAX_ROTATED_DIMENSION
from abcix_core.problems.problem import Formula, Problem, cube
from abcix_core.problems.registry import Benchmark, suite
from abcix_core.problems.user_function import in_python


@functools.lru_cache(maxsize=16)
def _function(number: int, instance: int, dimension: int) -> Any:
    ioh = need("ioh", "ioh", "BBOB")
    return ioh.get_problem(number, instance, dimension, ioh.ProblemClass.BBOB)


def _problem(number: int, dimension: int, instance: int) -> Problem:
    formula = Formula(in_python, lambda seed, engine: make_callback(_function(number, instance, dimension)), math.inf)
    return Problem("", cube(5, dimension), float(_function(number, instance, 2).optimum.y), formula)


suite(
    "bbob",
    "bbob-f1 to bbob-f24; needs the ioh extra",
    (
        Benchmark(
            f"bbob-f{n}", functools.partial(_problem, n), (f"bbob-{n}",), range(2, MAX_ROTATED_DIMENSION + 1), True
        )
        for n in range(1, 25)
    ),
)
