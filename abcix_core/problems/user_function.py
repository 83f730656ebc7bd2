"""Scoring a point with a user's function, in Python or compiled."""

from collections.abc import Callable

import numpy as np

from abcix_core.jit.hook import Hook, call_objective
from abcix_core.jit.interpreter import Callback, call_back, make_callback
from abcix_core.jit.kernel import Kernel
from abcix_core.jit.record import Record, Vector, record
from abcix_core.points import Points


@record
class CompiledFunction(Record):
    code: Hook
    python: Callback
    copy: Vector  # what the code gets, and may change


@Kernel
def in_python(function: Callback, points: Points) -> float:
    return call_back(function, points.rows[np.uint64(points.current)], points.dimension)


@Kernel
def in_machine_code(function: CompiledFunction, points: Points) -> float:
    """A point at which the code has a doubt gets its value from Python."""
    x = points.rows[np.uint64(points.current)]
    for j in range(len(function.copy)):
        function.copy[j] = x[j]
    doubts = function.code.doubts[0]
    value = call_objective(function.code, function.copy)
    return value if function.code.doubts[0] == doubts else call_back(function.python, x, points.dimension)


def user_score(function: Callable[[Vector], object], code: Hook, dimension: int, engine: str) -> Hook:
    python = make_callback(function)
    if not code.entry:
        return in_python.hook(engine, python)
    return in_machine_code.hook(engine, CompiledFunction(code=code, python=python, copy=np.zeros(dimension)))
