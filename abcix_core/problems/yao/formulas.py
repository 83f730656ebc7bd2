"""The built-in functions, written without cancellation near their minima.

A function is split in two. `wave` is its costly sine term, one for each coordinate; a source keeps these,
and a move recomputes those that it changed. `combine` then sums the whole row afresh, in a fixed order, so a
value never depends on the moves that led to the point.

Rows are padded with zeros to whole lanes. `weight` is zero on the padding.
"""

import math
import operator

import numpy as np

from abcix_core.jit.decorators import compiled, inlined
from abcix_core.jit.elementary import expm1_negative, sin_pi, sin_pi_squared
from abcix_core.jit.lanes import (
    WIDTH,
    Lanes,
    Real,
    floor,
    fold,
    larger,
    load,
    load_next,
    padded,
    splat,
    sqrt,
    total,
    zeros,
)
from abcix_core.jit.record import Vector
from abcix_core.problems.yao.table import SCHWEFEL_DEPTH, Formula


def weights(formula: Formula, dimension: int) -> Vector:
    """The factor that depends on a coordinate's position."""
    position = np.arange(1.0, dimension + 1)
    weight = zeros(padded(dimension))
    if formula == Formula.WEIGHTED_SPHERE:
        weight[:dimension] = position[::-1]
    elif formula == Formula.QUARTIC:
        weight[:dimension] = position
    elif formula == Formula.GRIEWANK:
        weight[:dimension] = 1.0 / (2.0 * math.pi * np.sqrt(position))
    else:
        weight[: dimension - (formula == Formula.ROSENBROCK)] = 1.0
    return weight


@inlined
def wave(formula: int, x: Real, weight: Real) -> Real:
    if formula <= Formula.SCHWEFEL_OFFSET:
        term: Real = -x * sin_pi(sqrt(abs(x)) * (1.0 / math.pi))
        if formula == Formula.SCHWEFEL_OFFSET:
            term = larger(term + SCHWEFEL_DEPTH, 0.0)  # rounding must not dig below the minimum
        return term
    if formula == Formula.GRIEWANK:
        return 2.0 * sin_pi_squared(x * weight)  # 1 - cos(x / √i)
    if formula == Formula.PENALIZED_1:
        return sin_pi_squared(0.25 * (x + 1.0))
    if formula == Formula.PENALIZED_2:
        return sin_pi_squared(3.0 * (x - 1.0))
    if formula == Formula.RASTRIGIN:
        return x * x + 20.0 * sin_pi_squared(x)  # 10 - 10 cos 2πx = 20 sin² πx
    return sin_pi_squared(x)


@inlined
def _sum(row: Vector, dimension: int) -> float:
    sums = load(row, 0)
    for j in range(WIDTH, dimension, WIDTH):
        sums = sums + load(row, j)
    return total(sums)


@inlined
def _sphere(x: Vector, dimension: int) -> float:
    sums = splat(0.0)
    for j in range(0, dimension, WIDTH):
        sums = sums + load(x, j) * load(x, j)
    return total(sums)


@inlined
def _weighted_power(x: Vector, weight: Vector, dimension: int, quartic: bool) -> float:
    sums = splat(0.0)
    for j in range(0, dimension, WIDTH):
        square = load(x, j) * load(x, j)
        sums = sums + load(weight, j) * (square * square if quartic else square)
    return total(sums)


@compiled
def _rescaled_product(x: Vector, dimension: int) -> float:
    """Π|x|, also where a partial product would leave the range of a double."""
    product, exponent = 1.0, 0
    for j in range(dimension):
        product *= abs(x[j])
        if product > 2.0**400:
            product, exponent = product * 2.0**-400, exponent + 1
        elif product < 2.0**-400:
            product, exponent = product * 2.0**400, exponent - 1
    for _ in range(min(abs(exponent), 8)):
        product *= 2.0**400 if exponent > 0 else 2.0**-400
    return product


@inlined
def _schwefel_222(x: Vector, weight: Vector, dimension: int) -> float:
    sums, products = splat(0.0), splat(1.0)
    for j in range(0, dimension, WIDTH):
        sums = sums + abs(load(x, j))
        products = products * (abs(load(x, j)) + (1.0 - load(weight, j)))
    return total(sums) + (fold(operator.mul, products) if dimension <= 256 else _rescaled_product(x, dimension))


@inlined
def _schwefel_12(x: Vector, dimension: int) -> float:
    partial = result = 0.0
    for j in range(dimension):
        partial += x[j]
        result += partial * partial
    return result


@inlined
def _schwefel_221(x: Vector, dimension: int) -> float:
    largest = splat(0.0)
    for j in range(0, dimension, WIDTH):
        largest = larger(largest, abs(load(x, j)))
    return fold(larger, largest)


@inlined
def _rosenbrock(x: Vector, weight: Vector, dimension: int) -> float:
    sums = splat(0.0)
    for j in range(0, dimension, WIDTH):
        here = load(x, j)
        valley, slope = load_next(x, j) - here * here, here - 1.0
        sums = sums + load(weight, j) * (100.0 * (valley * valley) + slope * slope)
    return total(sums)


@inlined
def _step(x: Vector, dimension: int) -> float:
    sums = splat(0.0)
    for j in range(0, dimension, WIDTH):
        level = floor(load(x, j) + 0.5)
        sums = sums + level * level
    return total(sums)


@inlined
def _ackley(x: Vector, waves: Vector, dimension: int) -> float:
    share = 1.0 / dimension
    distance = -0.2 * sqrt(_sphere(x, dimension) * share)
    ripple = -2.0 * share * _sum(waves, dimension)  # mean cos 2πx - 1
    return 0.0 - 20.0 * expm1_negative(distance) - math.e * expm1_negative(ripple)


@inlined
def _either(a: Lanes, b: Lanes) -> Lanes:
    """1 - (1 - a)(1 - b)."""
    return a * (1.0 - b) + b


@inlined
def _griewank(x: Vector, waves: Vector, dimension: int) -> float:
    gap = load(waves, 0)
    for j in range(WIDTH, dimension, WIDTH):
        gap = _either(gap, load(waves, j))
    return _sphere(x, dimension) * (1.0 / 4000.0) + fold(_either, gap)


@inlined
def _penalized(x: Vector, waves: Vector, weight: Vector, dimension: int, first: bool) -> float:
    centre, scale, ripple, wall = (-1.0, 0.25, 10.0, 10.0) if first else (1.0, 1.0, 1.0, 5.0)
    sums, penalties = splat(0.0), splat(0.0)
    for j in range(0, dimension, WIDTH):
        offset = scale * (load(x, j) - centre) * load(weight, j)
        sums = sums + offset * offset * (1.0 + ripple * load_next(waves, j))
        excess = larger(abs(load(x, j)) - wall, 0.0)
        penalties = penalties + (excess * excess) * (excess * excess)
    inner: float = ripple * waves[0] + total(sums)
    if first:
        return math.pi / dimension * inner + 100.0 * total(penalties)
    last: float = x[dimension - 1] - 1.0
    return 0.1 * (inner + last * last * sin_pi_squared(2.0 * last)) + 100.0 * total(penalties)


@inlined
def combine(formula: int, x: Vector, waves: Vector, weight: Vector, dimension: int) -> float:
    """The function's value. `x` and `waves` end with a spare lane of zeros."""
    if formula == Formula.SPHERE:
        return _sphere(x, dimension)
    if formula == Formula.SCHWEFEL_222:
        return _schwefel_222(x, weight, dimension)
    if formula == Formula.SCHWEFEL_12:
        return _schwefel_12(x, dimension)
    if formula == Formula.SCHWEFEL_221:
        return _schwefel_221(x, dimension)
    if formula == Formula.ROSENBROCK:
        return _rosenbrock(x, weight, dimension)
    if formula == Formula.STEP:
        return _step(x, dimension)
    if formula <= Formula.QUARTIC:
        return _weighted_power(x, weight, dimension, formula == Formula.QUARTIC)
    if formula == Formula.ACKLEY:
        return _ackley(x, waves, dimension)
    if formula == Formula.GRIEWANK:
        return _griewank(x, waves, dimension)
    if formula >= Formula.PENALIZED_1:
        return _penalized(x, waves, weight, dimension, formula == Formula.PENALIZED_1)
    return _sum(waves, dimension)
