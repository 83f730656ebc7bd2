"""An evolution strategy that learns a matrix of directions: MA-ES (Beyer and Sendhoff 2017), in that paper's symbols.

    (1) z_l ~ mean 0, variance 1;  d_l = M z_l;  y_l = y + σ d_l          for each of λ offspring
    (2) y ← y + σ Σ w_m d_m                                               over the better half, best first
    (3) s ← (1 − c_s) s + √(μ_eff c_s (2 − c_s)) Σ w_m z_m
    (4) M ← M [I + c_1/2 (s sᵀ − I) + c_w/2 (Σ w_m z_m z_mᵀ − Σ w_m I)]
    (5) σ ← σ exp(c_s/2 (|s|² / n − 1))

Its departures: z is triangular, not normal; the box's walls reflect; and (4) also sums over the worse half, with
negative weights, as in active CMA (Jastrebski and Arnold 2006).
"""

import math

import numpy as np

from abcix_core.evaluation.evaluator import Evaluator
from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.elementary import log
from abcix_core.jit.lanes import WIDTH, Lanes, copy_row, larger, load, named_zeros, padded, smaller, store, zeros
from abcix_core.jit.record import Indices, Matrix, Record, Vector, record
from abcix_core.jit.sorting import sort_by
from abcix_core.jit.stream import RandomStream
from abcix_core.parts.local_search.algebra import blend, clear, combine_rows, dot, four_sums, set_diagonal
from abcix_core.problems.points import Points, make_points

LARGEST_GROWTH = 16  # of λ, over all restarts


@inlined
def _renew(column: Vector, j: int, keep: float, of_path: Lanes, of_offspring: Lanes) -> None:
    store(column, j, keep * load(column, j) + of_path + of_offspring)


@record
class Strategy(Record):
    evaluator: Evaluator
    rng: RandomStream
    points: Points  # the one being evaluated
    side: Vector
    lambda_: int
    next_lambda: int
    y: Vector  # the parent
    sigma: float
    m: Matrix  # row k is column k of M. It is padded both ways
    s: Vector  # the search path
    z: Matrix
    d: Matrix
    values: Vector
    order: Indices
    spare: Indices  # for sorting
    weight: Vector  # by rank
    m_s: Vector
    mu_eff: float
    c_s: float
    c_1: float
    c_w: float
    value: float  # the best since the start
    stalls: int  # generations since it fell

    @compiled
    def start(self, x: Vector, sigma: float) -> None:
        """Each start has twice the λ of the last (Auger and Hansen 2005)."""
        self.lambda_, self.next_lambda = self.next_lambda, min(2 * self.next_lambda, len(self.values))
        self.sigma, self.value, self.stalls = sigma, math.inf, 0
        copy_row(x, self.y)
        clear(self.s)
        set_diagonal(self.m, self.side, 1.0)
        self.set_rates()

    @compiled
    def set_rates(self) -> None:
        """The weights w_m ∝ ln((λ + 1) / 2m), and the learning rates of CMA-ES. The negative weights keep M regular."""
        n, positive, negative, squares = self.points.dimension, 0.0, 0.0, 0.0
        for rank in range(self.lambda_):
            weight = self.weight[rank] = log((self.lambda_ + 1) / (2 * rank + 2))
            positive, negative = positive + max(weight, 0.0), negative - min(weight, 0.0)
            squares += max(weight, 0.0) * weight
        mu = self.mu_eff = positive * positive / squares
        self.c_s = (mu + 2.0) / (mu + n + 5.0)
        self.c_1 = 2.0 / ((n + 1.3) * (n + 1.3) + mu)
        self.c_w = min(1.0 - self.c_1, 2.0 * (mu + 1.0 / mu - 1.75) / ((n + 2) * (n + 2) + mu))
        negative_sum = min(1.0, (1.0 - self.c_1 - self.c_w) / (n * self.c_w))
        for rank in range(self.lambda_):
            self.weight[rank] *= 1.0 / positive if self.weight[rank] > 0.0 else negative_sum / negative

    @compiled
    def sample(self) -> None:
        """(1). Draws are the difference of two uniform ones, which is cheaper than normal."""
        points = self.points
        for child in range(self.lambda_):
            for j in range(0, points.dimension, WIDTH):
                store(self.z[child], j, (self.rng.lanes() - self.rng.lanes()) * math.sqrt(6.0) * load(points.real, j))
        for child in range(0, self.lambda_, 4):
            for j in range(0, points.dimension, WIDTH):
                a, b, c, d = four_sums(self.m, points.dimension, j, self.z, child, False)
                store(self.d[child], j, a)
                store(self.d[child + 1], j, b)
                store(self.d[child + 2], j, c)
                store(self.d[child + 3], j, d)

    @compiled
    def move_to(self, child: int) -> None:
        points, d = self.points, self.d[child]
        points.begin(0)
        for j in range(0, points.dimension, WIDTH):
            x = load(self.y, j) + self.sigma * load(d, j)
            points.move_lanes(j, larger(smaller(x, 2.0 * load(points.upper, j) - x), 2.0 * load(points.lower, j) - x))

    @compiled
    def adapt(self) -> None:
        n, weights = self.points.dimension, 0.0
        blend(self.s, 1.0 - self.c_s, self.s, 0.0)
        path_gain = math.sqrt(self.mu_eff * self.c_s * (2.0 - self.c_s))
        for rank in range(self.lambda_):
            child, weight = self.order[rank], self.weight[rank]
            weights += weight
            if weight > 0.0:
                blend(self.y, 1.0, self.d[child], self.sigma * weight)  # (2)
                blend(self.s, 1.0, self.z[child], path_gain * weight)  # (3)
        # (4), column by column, as M s and the d_m = M z_m are at hand.
        keep = 1.0 - 0.5 * (self.c_1 + self.c_w * weights)
        combine_rows(self.m_s, self.m, self.s, n)
        for rank in range(self.lambda_):  # z has served, and takes its weight
            z, weight = self.z[self.order[rank]], self.weight[rank]
            for j in range(0, n, WIDTH):
                store(z, j, weight * load(z, j))
        m, s, half_c_1, half_c_w = self.m, self.s, 0.5 * self.c_1, 0.5 * self.c_w
        for k in range(0, n, 4):
            p, q, r, t = half_c_1 * s[k], half_c_1 * s[k + 1], half_c_1 * s[k + 2], half_c_1 * s[k + 3]
            for j in range(0, n, WIDTH):
                (a, b, c, d), m_s = four_sums(self.d, self.lambda_, j, self.z, k, True), load(self.m_s, j)
                _renew(m[k], j, keep, p * m_s, half_c_w * a)
                _renew(m[k + 1], j, keep, q * m_s, half_c_w * b)
                _renew(m[k + 2], j, keep, r * m_s, half_c_w * c)
                _renew(m[k + 3], j, keep, t * m_s, half_c_w * d)
        exponent = min(0.5 * self.c_s * (dot(self.s, self.s) / n - 1.0), 0.5)
        self.sigma *= (2.0 + exponent) / (2.0 - exponent)  # (5), by a Padé approximant of exp

    @compiled
    def iterate(self) -> bool:
        """One generation. Returns whether another is worth having."""
        self.sample()
        for child in range(self.lambda_ if self.evaluator.deferred else 0):
            self.move_to(child)
            self.evaluator.announce(self.points.rows[0])
        for child in range(self.lambda_):
            if self.evaluator.spent():
                return False
            self.move_to(child)
            self.values[child], self.order[child] = self.evaluator.evaluate_not_inlined(self.points), child
        sort_by(self.values, self.order, self.spare, self.lambda_)
        self.adapt()
        best, worst = self.values[self.order[0]], self.values[self.order[self.lambda_ - 1]]
        self.stalls = 0 if best < self.value else self.stalls + 1
        self.value = min(self.value, best)
        # A start is spent once its offspring differ by mere rounding, or by too little to catch up with the best value.
        alive = worst - best > max(1e-3 * (best - self.evaluator.best_value), 1e-13 * abs(best))
        return alive and self.stalls < 20 + 60 * self.points.dimension / self.lambda_


def make_strategy(evaluator: Evaluator, rng: RandomStream, bounds: Matrix) -> Strategy:
    points, dimension, width = make_points(1, bounds), len(bounds), padded(len(bounds))
    lambda_ = 8 + 4 * dimension.bit_length()  # about twice the usual
    most = LARGEST_GROWTH * lambda_
    return Strategy(
        evaluator=evaluator,
        rng=rng,
        points=points,
        side=points.upper - points.lower,
        next_lambda=lambda_,
        m=zeros(width, width),
        order=np.zeros(most, np.uint32),
        spare=np.zeros(most, np.uint32),
        **named_zeros("y s m_s", width),
        **named_zeros("z d", most, width),
        **named_zeros("values weight", most),
    )
