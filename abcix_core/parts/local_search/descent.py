"""A quasi-Newton descent: BFGS on central differences whose width shrinks, as in implicit filtering (Kelley 2011).

Wide differences look past ripples, and narrow ones give the last digits. Lengths are in units of the box's sides.
"""

import math

from abcix_core.evaluator import Evaluator
from abcix_core.jit.decorators import compiled
from abcix_core.jit.lanes import WIDTH, load, padded, zeros
from abcix_core.jit.record import Matrix, Record, Vector, record
from abcix_core.parts.local_search.algebra import blend, combine_rows, dot, set_diagonal
from abcix_core.points import Points, make_points

FINEST_REACH = 1e-8  # of a coordinate's size; below it, a difference is mostly rounding
PATIENCE = 6  # stalls


@record
class Descent(Record):
    evaluator: Evaluator
    points: Points  # the one that descends
    side: Vector
    value: float
    width: float  # of the differences
    stalls: int  # iterations in a row without a real gain
    learned: int  # updates of `inverse`; -1 before the first step
    inverse: Matrix  # of the Hessian
    slope: Vector
    change: Vector  # of the slope over the last step
    step: Vector
    image: Vector

    @compiled
    def start(self, x: Vector, width: float) -> None:
        self.value = self.evaluator.evaluate_at(self.points, 0, x)
        self.width, self.stalls, self.learned = width, 0, -1

    @compiled
    def value_at(self, j: int, x: float) -> float:
        if self.evaluator.spent():
            return self.value
        self.points.begin(0)
        self.points.move(j, x)
        value = self.evaluator.evaluate_aside(self.points)
        self.points.undo()
        return value

    @compiled
    def measure_slope(self) -> None:
        points = self.points
        for j in range(points.dimension):
            x = points.rows[0, j]
            reach = max(self.width * self.side[j], FINEST_REACH * abs(x))
            low, high = max(x - reach, points.lower[j]), min(x + reach, points.upper[j])
            slope = (
                (self.value_at(j, high) - self.value_at(j, low)) / (high - low) * self.side[j] if high > low else 0.0
            )
            blocked = x <= points.lower[j] if slope > 0.0 else x >= points.upper[j]
            if blocked or not math.isfinite(slope):
                slope = 0.0
            self.change[j], self.slope[j] = slope - self.slope[j], slope

    @compiled
    def learn(self) -> None:
        """The BFGS update. It is skipped where the curvature is not positive."""
        count, curvature = self.points.dimension, dot(self.step, self.change)
        if self.learned < 0:
            length = math.sqrt(dot(self.slope, self.slope))
            set_diagonal(self.inverse, self.points.real, self.width / length if length > 0.0 else 0.0)
            self.learned = 0
        elif curvature > 0.0 and dot(self.change, self.change) > 0.0:
            if self.learned == 0:
                set_diagonal(self.inverse, self.points.real, curvature / dot(self.change, self.change))
            self.learned += 1
            combine_rows(self.image, self.inverse, self.change, count)
            stretch = 1.0 + dot(self.change, self.image) / curvature
            for k in range(count):
                blend(self.inverse[k], 1.0, self.step, (stretch * self.step[k] - self.image[k]) / curvature)
                blend(self.inverse[k], 1.0, self.image, -self.step[k] / curvature)

    @compiled
    def advance(self, length: float) -> bool:
        """Go this far against `step`, if that is better."""
        points = self.points
        if self.evaluator.spent():
            return False
        points.begin(0)
        for j in range(0, points.dimension, WIDTH):
            points.move_lanes(j, load(points.rows[0], j) - length * load(self.step, j) * load(self.side, j))
        value = self.evaluator.evaluate_aside(points)
        if not value < self.value:
            points.undo()
            return False
        self.value = value
        return True

    @compiled
    def search_line(self) -> float:
        """Shorten the step until it gains, or double it while it does; then bisect. Returns the length gone."""
        length = 1.0
        while not self.advance(length):
            length *= 0.25
            if length < 1e-4:
                return 0.0
        while 1.0 <= length < 1e9 and self.advance(length):
            length *= 2.0
        nudge = 0.5 * length
        for _ in range(4):
            if self.advance(nudge):
                length += nudge
            elif self.advance(-nudge):
                length -= nudge
            nudge *= 0.5
        return length

    @compiled
    def iterate(self) -> bool:
        """One step. Returns whether another is worth taking."""
        before = self.value
        self.measure_slope()
        self.learn()
        combine_rows(self.step, self.inverse, self.slope, self.points.dimension)
        length = self.search_line()
        blend(self.step, -length, self.slope, 0.0)
        gone = math.sqrt(dot(self.step, self.step))
        if gone > 0.0:
            self.width = min(self.width, 0.1 * gone)
        else:
            self.width, self.learned = self.width / (8 << 3 * self.stalls), -1
        gain = before - self.value
        # A gain is real if it is above rounding, and could close the gap to the best value in time.
        worthwhile = gain > max(1e-4 * (self.value - self.evaluator.best_value), 1e-14 * abs(self.value))
        self.stalls = 0 if worthwhile else self.stalls + 1
        return self.stalls < PATIENCE


def make_descent(evaluator: Evaluator, bounds: Matrix) -> Descent:
    points, width = make_points(1, bounds), padded(len(bounds))
    slope, change, step, image = zeros(4, width)
    return Descent(
        evaluator=evaluator,
        points=points,
        side=points.upper - points.lower,
        inverse=zeros(len(bounds), width),
        slope=slope,
        change=change,
        step=step,
        image=image,
    )
