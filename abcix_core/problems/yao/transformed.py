"""Shifted and rotated functions: f(argmin + M (x - shift)), on the same box and with the same minimum."""

import functools
import hashlib

import numpy as np

from abcix_core.jit.decorators import inlined
from abcix_core.jit.lanes import WIDTH, load, nearest, padded, splat, zeros
from abcix_core.jit.record import FixedFloat, Matrix, Record, Vector, record
from abcix_core.points import Points, make_points
from abcix_core.problems.registry import Disguised
from abcix_core.problems.yao.table import Formula

SHIFT_SHARE = 0.8  # of the box, in which the minimum lies


@record
class Disguise(Record):
    shift: Vector
    turn: Matrix  # row j is column j of M; no rows where M is the identity
    argmin: FixedFloat
    period: FixedFloat  # f8 sinks below its minimum outside its box, so its argument wraps around the box
    inner: Points

    @inlined
    def unmask(self, x: Vector) -> None:
        """Move the inner point to the plain function's argument."""
        self.inner.begin(0)
        for j in range(0, self.inner.dimension, WIDTH):
            z = splat(0.0) if len(self.turn) else load(x, j) - load(self.shift, j)
            for k in range(len(self.turn)):
                z = z + load(self.turn[k], j) * (x[k] - self.shift[k])
            z = z + self.argmin
            if self.period:
                z = z - self.period * nearest(z * (1.0 / self.period))
            self.inner.move_lanes(j, z)


def _rotation(rng: np.random.RandomState, dimension: int) -> Matrix:
    """Gram-Schmidt on nearly normal draws. BLAS and the C library are avoided: their bits vary with the processor."""
    rows = np.full((dimension, dimension), -6.0)
    for _ in range(12):
        rows += rng.random_sample(rows.shape)
    for n, row in enumerate(rows):
        for _ in range(2):  # the second pass removes the rounding of the first
            row -= ((rows[:n] * row).sum(axis=1)[:, None] * rows[:n]).sum(axis=0)
        row /= np.sqrt((row * row).sum())
    return rows


@functools.lru_cache(maxsize=32)
def transformation(function: Disguised, dimension: int) -> tuple[Vector, Matrix]:
    """Both forms of an instance share the shift. NumPy keeps the stream of `RandomState` frozen."""
    key = hashlib.sha256(f"{function.entry.name}|{dimension}|{function.instance}".encode()).digest()
    rng = np.random.RandomState(np.frombuffer(key, "<u4"))
    shift, turn = zeros(padded(dimension)), zeros(dimension * (function.form == "rotated"), padded(dimension))
    shift[:dimension] = SHIFT_SHARE * function.radius * (2.0 * rng.random_sample(dimension) - 1.0)
    if len(turn):
        turn[:, :dimension] = _rotation(rng, dimension)
    return shift, turn


def make_disguise(function: Disguised, dimension: int) -> Disguise:
    shift, turn = transformation(function, dimension)
    wraps = function.entry.formula in (Formula.SCHWEFEL, Formula.SCHWEFEL_OFFSET)
    inner = make_points(1, np.tile([-np.inf, np.inf], (dimension, 1)))
    return Disguise(
        shift=shift, turn=turn, argmin=function.entry.argmin, period=2 * function.radius * wraps, inner=inner
    )


NO_DISGUISE = Disguise(shift=zeros(WIDTH), turn=zeros(0, WIDTH), inner=make_points(1, np.zeros((1, 2))))
