"""An evolution strategy that learns a matrix of directions: MA-ES (Beyer and Sendhoff 2017).

It also learns from the worse half of a brood (Jastrebski and Arnold 2006). Names are those of the first paper.
"""

import math

import numpy as np

from abcix_core.evaluator import Evaluator
from abcix_core.jit.decorators import compiled
from abcix_core.jit.elementary import log
from abcix_core.jit.lanes import WIDTH, copy_row, larger, load, padded, smaller, store, zeros
from abcix_core.jit.record import Indices, Matrix, Record, Vector, record
from abcix_core.jit.sorting import sort_by
from abcix_core.jit.stream import Stream
from abcix_core.parts.local_search.algebra import blend, clear, combine_rows, dot, set_diagonal
from abcix_core.points import Points, make_points

LARGEST_GROWTH = 16  # of the brood, over all restarts


@record
class Strategy(Record):
    evaluator: Evaluator
    rng: Stream
    points: Points  # the one being evaluated
    side: Vector
    brood: int  # λ
    next_brood: int
    mean: Vector
    sigma: float
    directions: Matrix  # row k is column k of M
    path: Vector  # s
    z: Matrix
    d: Matrix
    values: Vector
    order: Indices
    spare: Indices  # for sorting
    weight: Vector  # by rank
    factors: Vector
    image: Vector
    mu_eff: float
    c_s: float
    c_1: float
    c_w: float
    value: float  # the best since the start
    stalls: int  # generations since it fell

    @compiled
    def start(self, x: Vector, sigma: float) -> None:
        """Each start has twice the brood of the last (Auger and Hansen 2005)."""
        self.brood, self.next_brood = self.next_brood, min(2 * self.next_brood, len(self.values))
        self.sigma, self.value, self.stalls = sigma, math.inf, 0
        copy_row(x, self.mean)
        clear(self.path)
        set_diagonal(self.directions, self.side, 1.0)
        self.set_rates()

    @compiled
    def set_rates(self) -> None:
        n, good, bad, squares = self.points.dimension, 0.0, 0.0, 0.0
        for rank in range(self.brood):
            weight = self.weight[rank] = log((self.brood + 1) / (2 * rank + 2))
            good, bad = good + max(weight, 0.0), bad - min(weight, 0.0)
            squares += max(weight, 0.0) * weight
        mu = self.mu_eff = good * good / squares
        self.c_s = (mu + 2.0) / (mu + n + 5.0)
        self.c_1 = 2.0 / ((n + 1.3) * (n + 1.3) + mu)
        self.c_w = min(1.0 - self.c_1, 2.0 * (mu + 1.0 / mu - 1.75) / ((n + 2) * (n + 2) + mu))
        aversion = min(1.0, (1.0 - self.c_1 - self.c_w) / (n * self.c_w))
        for rank in range(self.brood):
            self.weight[rank] *= 1.0 / good if self.weight[rank] > 0.0 else aversion / bad

    @compiled
    def breed(self, child: int) -> float:
        """Draws are the difference of two uniform ones, which is cheaper than normal. The box's walls reflect."""
        points, z, d = self.points, self.z[child], self.d[child]
        for j in range(0, points.dimension, WIDTH):
            store(z, j, (self.rng.lanes() - self.rng.lanes()) * math.sqrt(6.0) * load(points.real, j))
        combine_rows(d, self.directions, z, points.dimension)
        points.begin(0)
        for j in range(0, points.dimension, WIDTH):
            x = load(self.mean, j) + self.sigma * load(d, j)
            points.move_lanes(j, larger(smaller(x, 2.0 * load(points.upper, j) - x), 2.0 * load(points.lower, j) - x))
        return self.evaluator.evaluate_aside(points)

    @compiled
    def adapt(self) -> None:
        n, weights = self.points.dimension, 0.0
        blend(self.path, 1.0 - self.c_s, self.path, 0.0)
        push = math.sqrt(self.mu_eff * self.c_s * (2.0 - self.c_s))
        for rank in range(self.brood):
            child, weight = self.order[rank], self.weight[rank]
            weights += weight
            if weight > 0.0:
                blend(self.mean, 1.0, self.d[child], self.sigma * weight)
                blend(self.path, 1.0, self.z[child], push * weight)
        keep = 1.0 - 0.5 * (self.c_1 + self.c_w * weights)
        combine_rows(self.image, self.directions, self.path, n)
        for k in range(n):
            blend(self.directions[k], keep, self.image, 0.5 * self.c_1 * self.path[k])
        for k in range(n):
            for rank in range(self.brood):
                self.factors[self.order[rank]] = self.weight[rank] * self.z[self.order[rank], k]
            combine_rows(self.image, self.d, self.factors, self.brood)
            blend(self.directions[k], 1.0, self.image, 0.5 * self.c_w)
        growth = min(0.5 * self.c_s * (dot(self.path, self.path) / n - 1.0), 0.5)
        self.sigma *= (2.0 + growth) / (2.0 - growth)  # about exp(growth)

    @compiled
    def iterate(self) -> bool:
        """One generation. Returns whether another is worth having."""
        for child in range(self.brood):
            if self.evaluator.spent():
                return False
            self.values[child], self.order[child] = self.breed(child), child
        sort_by(self.values, self.order, self.spare, self.brood)
        self.adapt()
        best, worst = self.values[self.order[0]], self.values[self.order[self.brood - 1]]
        self.stalls = 0 if best < self.value else self.stalls + 1
        self.value = min(self.value, best)
        # A brood is spent once it differs by mere rounding, or by too little to catch up with the best value.
        alive = worst - best > max(1e-3 * (best - self.evaluator.best_value), 1e-13 * abs(best))
        return alive and self.stalls < 20 + 60 * self.points.dimension / self.brood


def make_strategy(evaluator: Evaluator, rng: Stream, bounds: Matrix) -> Strategy:
    points, dimension, width = make_points(1, bounds), len(bounds), padded(len(bounds))
    brood = 8 + 4 * dimension.bit_length()  # about twice the usual
    most = LARGEST_GROWTH * brood
    (mean, path, image), (z, d), (values, weight, factors) = zeros(3, width), zeros(2, most, width), zeros(3, most)
    return Strategy(
        evaluator=evaluator,
        rng=rng,
        points=points,
        side=points.upper - points.lower,
        next_brood=brood,
        mean=mean,
        directions=zeros(dimension, width),
        path=path,
        z=z,
        d=d,
        values=values,
        order=np.zeros(most, np.uint32),
        spare=np.zeros(most, np.uint32),
        weight=weight,
        factors=factors,
        image=image,
    )
