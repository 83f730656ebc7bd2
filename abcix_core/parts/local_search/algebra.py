"""Linear algebra on padded rows. BLAS would give other bits on other processors."""

import math

import numpy as np

from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.lanes import WIDTH, Lanes, load, splat, store, total
from abcix_core.jit.record import Matrix, Vector


@compiled
def dot(a: Vector, b: Vector) -> float:
    sums = splat(0.0)
    for j in range(0, len(a), WIDTH):
        sums = sums + load(a, j) * load(b, j)
    return total(sums)


@compiled
def blend(target: Vector, keep: float, other: Vector, factor: float) -> None:
    """target = keep target + factor other."""
    for j in range(0, len(target), WIDTH):
        store(target, j, keep * load(target, j) + factor * load(other, j))


@compiled
def combine_rows(target: Vector, rows: Matrix, factors: Vector, count: int) -> None:
    """target = Σ factors[k] rows[k], over the first `count` rows. It sums two strips at a time."""
    for j in range(0, len(target), 2 * WIDTH):
        beside = min(j + WIDTH, len(target) - WIDTH)
        a = b = splat(0.0)
        for k in range(count):
            a, b = a + factors[k] * load(rows[k], j), b + factors[k] * load(rows[k], beside)
        store(target, j, a)
        store(target, beside, b)


@inlined
def four_sums(rows: Matrix, count: int, j: int, factors: Matrix, n: int, by_column: bool) -> tuple[Lanes, ...]:
    """The lanes from j on of `combine_rows`, for the four rows of factors from n on, or for four columns.

    Four sums do not wait for one another.
    """
    a = b = c = d = splat(0.0)
    for k in range(count):
        if by_column:
            p, q, r, s = factors[k, n], factors[k, n + 1], factors[k, n + 2], factors[k, n + 3]
        else:
            p, q, r, s = factors[n, k], factors[n + 1, k], factors[n + 2, k], factors[n + 3, k]
        row = load(rows[k], j)
        a, b, c, d = a + p * row, b + q * row, c + r * row, d + s * row
    return a, b, c, d


@compiled
def clear(target: Vector) -> None:
    for j in range(0, len(target), WIDTH):
        store(target, j, splat(0.0))


@compiled
def set_diagonal(matrix: Matrix, diagonal: Vector, factor: float) -> None:
    for k in range(len(matrix)):
        clear(matrix[k])
        matrix[k, k] = factor * diagonal[k]


@compiled
def bfgs_update(h: Matrix, scale: float, s: Vector, y: Vector, h_y: Vector) -> None:
    """Of the inverse Hessian H = scale h, for a step s that has changed the gradient by y. It needs sᵀy > 0."""
    curvature = dot(s, y)
    stretch = 1.0 + dot(y, h_y) / curvature
    for k in range(len(h)):
        row, of_s, of_h_y = h[k], (stretch * s[k] - h_y[k]) / curvature, -s[k] / curvature
        for j in range(0, len(s), WIDTH):
            store(row, j, (scale * load(row, j) + of_s * load(s, j)) + of_h_y * load(h_y, j))


@inlined
def ratio(a: float, b: float) -> float:
    """a / b, which is inf or NaN for b = 0 in Python too."""
    return float(np.float64(a) / b)


@compiled
def vertex(a: float, at_a: float, b: float, at_b: float, c: float, at_c: float) -> tuple[float, float]:
    """The lowest point of the parabola through three points with a < b < c, and its value. inf if it has none."""
    left = ratio(at_b - at_a, b - a)
    bend = ratio(ratio(at_c - at_b, c - b) - left, c - a)
    if not bend > 0.0:
        return math.inf, math.inf
    x = 0.5 * (a + b) - 0.5 * left / bend
    return x, at_b - bend * (x - b) * (x - b)
