"""COCO's generator of instances. It avoids BLAS and the C library, whose last bits vary with the processor."""

import math

import numpy as np

from abcix_core.jit.elementary import cos, ln, power
from abcix_core.jit.record import Matrix, Vector

_MODULUS = 2**31 - 1


def uniform(count: int, seed: int) -> Vector:
    """Park and Miller's generator, behind a Bays-Durham shuffle."""
    state, table, drawn = max(abs(seed), 1), [], []
    for _ in range(40):
        table.append(state := state * 16807 % _MODULUS)
    table = table[:7:-1]
    last = table[0]
    for _ in range(count):
        state, place = state * 16807 % _MODULUS, last // 67108865
        last, table[place] = table[place], state
        drawn.append(last)
    return np.array(drawn) / _MODULUS


def normal(count: int, seed: int) -> Vector:
    radius, angle = uniform(2 * count, seed).reshape(2, count)
    draws: Vector = np.sqrt(-2 * ln(radius)) * cos(2 * math.pi * angle)
    return draws


def minimum(seed: int) -> float:
    ratio = float(normal(1, seed)[0] / normal(1, seed + 1)[0])
    return min(1000.0, max(-1000.0, math.floor(100 * 100 * ratio + 0.5) / 100))


def minimizer(dimension: int, seed: int) -> Vector:
    x = 8 * np.floor(1e4 * uniform(dimension, seed)) / 1e4 - 4
    return np.where(x == 0, -1e-5, x)


def rotation(dimension: int, seed: int) -> Matrix:
    """Gram-Schmidt on normal draws."""
    columns = normal(dimension * dimension, seed).reshape(dimension, dimension)
    for n, column in enumerate(columns):
        column /= np.sqrt((column * column).sum())
        columns[n + 1 :] -= (columns[n + 1 :] * column).sum(axis=1)[:, None] * column
    return columns.T


def product(a: Matrix, b: Matrix) -> Matrix:
    return np.array([(row[:, None] * b).sum(axis=0) for row in a])


def ramp(top: float, dimension: int) -> Vector:
    """From 1 to `top`, in equal ratios. The matrix Λ^α has `ramp(√α)` on its diagonal."""
    return power(np.full(dimension, float(top)), np.arange(dimension) / (dimension - 1))
