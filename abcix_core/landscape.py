"""The value of a point that has just moved, whoever computes it."""

import numpy as np

from abcix_core.catalogue import Formula
from abcix_core.formulas import combine, wave
from abcix_core.native.interpreter import Callback, call_back
from abcix_core.native.jit import inlined
from abcix_core.native.lanes import WIDTH, load, put, store
from abcix_core.native.record import FixedInt, Record, Vector, record
from abcix_core.points import WHOLE_ROW, Points
from abcix_core.stream import Stream

PYTHON = 0  # in place of a formula: call `callback`


@record
class Landscape(Record):
    formula: FixedInt
    weight: Vector
    noisy: FixedInt
    noise: Stream
    callback: Callback

    @inlined
    def value(self, points: Points) -> float:
        value = self.builtin(points) if self.formula != PYTHON else self.foreign(points)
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

    @inlined
    def foreign(self, points: Points) -> float:
        return call_back(self.callback, points.rows[np.uint64(points.current)], points.dimension)
