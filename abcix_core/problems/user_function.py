"""The value of a point that has just moved, whoever computes it."""

import numpy as np
from numba.core import types

from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.hooks import Hook, caller
from abcix_core.jit.interpreter import Callback, call_back
from abcix_core.jit.lanes import WIDTH, load, put, store
from abcix_core.jit.record import FixedInt, Record, Vector, record
from abcix_core.jit.stream import Stream
from abcix_core.points import WHOLE_ROW, Points
from abcix_core.problems.yao.formulas import combine, wave
from abcix_core.problems.yao.table import Formula
from abcix_core.problems.yao.transformed import Disguise

PLAIN, PYTHON, DISGUISED, COMPILED = range(4)

OBJECTIVE_SIGNATURE = types.float64(types.float64[::1])
_call_objective = caller(types.float64, raising_is_doubt=True)


@record
class Landscape(Record):
    kind: FixedInt
    formula: FixedInt
    weight: Vector
    noisy: FixedInt
    noise: Stream
    callback: Callback
    disguise: Disguise
    hook: Hook
    copy: Vector  # what a user's compiled function gets, and may change

    @inlined
    def value(self, points: Points) -> float:
        if self.kind == PLAIN:
            value = self.builtin(points)
        elif self.kind == PYTHON:
            value = call_back(self.callback, points.rows[np.uint64(points.current)], points.dimension)
        else:
            value = self.other(points.rows[np.uint64(points.current)])
        return value + self.noise.random() if self.noisy else value

    @inlined
    def builtin(self, points: Points) -> float:
        formula, i = self.formula, np.uint64(points.current)
        x, waves = points.rows[i], points.waves[i]
        if formula >= Formula.SCHWEFEL and points.count == WHOLE_ROW:
            for j in range(0, points.dimension, WIDTH):
                store(points.old_wave, j, load(waves, j))
                store(waves, j, wave(formula, load(x, j), load(self.weight, j)) * load(points.real, j))
        elif formula >= Formula.SCHWEFEL:
            for n in range(points.count):
                axis = points.moved[n]
                put(waves, axis, wave(formula, x[axis], self.weight[axis]))
        return combine(formula, x, waves, self.weight, points.dimension)

    @compiled
    def other(self, x: Vector) -> float:
        if self.kind == DISGUISED:
            self.disguise.unmask(x)
            return self.builtin(self.disguise.inner)
        for j in range(len(self.copy)):
            self.copy[j] = x[j]
        doubts = self.hook.doubts[0]
        value = float(_call_objective(self.hook, self.copy))
        return value if self.hook.doubts[0] == doubts else call_back(self.callback, x, len(self.copy))
