"""Eight design problems. docs/real-problems.md states each form, and the optima of the others of its name."""

import math

import numpy as np

from abcix_core.jit.decorators import inlined
from abcix_core.jit.elementary import sin
from abcix_core.jit.lanes import WIDTH, load, splat, total
from abcix_core.jit.record import Vector
from abcix_core.problems.design import cube, design, formula_of, square
from abcix_core.problems.objective import as_bounds
from abcix_core.problems.problem import Problem
from abcix_core.problems.registry import Benchmark, suite


@design([(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665232788319, 4)
def spring(x: Vector, g: Vector) -> float:
    wire, coil, turns = x[0], x[1], x[2]
    g[0] = 1 - cube(coil) * turns / (71785 * square(square(wire)))
    g[1] = (4 * square(coil) - wire * coil) / (12566 * cube(wire) * (coil - wire)) + 1 / (5108 * square(wire)) - 1
    g[2] = 1 - 140.45 * wire / (square(coil) * turns)
    g[3] = (wire + coil) / 1.5 - 1
    return float((turns + 2) * coil * square(wire))


@design([(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 6059.714335048436, 4, steps=(0.0625, 0.0625, 0, 0))
def pressure_vessel(x: Vector, g: Vector) -> float:
    shell, head, radius, length = x[0], x[1], x[2], x[3]
    g[0] = 0.0193 * radius - shell
    g[1] = 0.00954 * radius - head
    g[2] = 1_296_000 - math.pi * square(radius) * length - 4 / 3 * math.pi * cube(radius)
    g[3] = length - 240
    welding = 3.1661 * square(shell) * length + 19.84 * square(shell) * radius
    return float(0.6224 * shell * radius * length + 1.7781 * head * square(radius) + welding)


@design([(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852308597, 7)
def welded_beam(x: Vector, g: Vector) -> float:
    h, weld, t, b = x[0], x[1], x[2], x[3]
    force, length, young, shear = 6000.0, 14.0, 30e6, 12e6
    radius = math.sqrt(square(weld) / 4 + square((h + t) / 2))
    inertia = 2 * math.sqrt(2.0) * h * weld * (square(weld) / 12 + square((h + t) / 2))
    direct, torsion = force / (math.sqrt(2.0) * h * weld), force * (length + weld / 2) * radius / inertia
    buckling = (
        4.013 * young * t * cube(b) / 6 / square(length) * (1 - t / (2 * length) * math.sqrt(young / (4 * shear)))
    )
    bar = 0.04811 * t * b * (length + weld)
    g[0] = math.sqrt(square(direct) + direct * torsion * weld / radius + square(torsion)) - 13_600
    g[1] = 6 * force * length / (b * square(t)) - 30_000
    g[2] = h - b
    g[3] = 0.10471 * square(h) + bar - 5
    g[4] = 0.125 - h
    g[5] = 4 * force * cube(length) / (young * cube(t) * b) - 0.25
    g[6] = force - buckling
    return float(1.10471 * square(h) * weld + bar)


@design(
    [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
    2994.47106614682,
    11,
    steps=(0, 0, 1, 0, 0, 0, 0),
)
def speed_reducer(x: Vector, g: Vector) -> float:
    b, m, z, l1, l2, d1, d2 = x[0], x[1], x[2], x[3], x[4], x[5], x[6]
    g[0] = 27 / (b * square(m) * z) - 1
    g[1] = 397.5 / (b * square(m * z)) - 1
    g[2] = 1.93 * cube(l1) / (m * z * square(square(d1))) - 1
    g[3] = 1.93 * cube(l2) / (m * z * square(square(d2))) - 1
    g[4] = math.sqrt(square(745 * l1 / (m * z)) + 16.9e6) / (110 * cube(d1)) - 1
    g[5] = math.sqrt(square(745 * l2 / (m * z)) + 157.5e6) / (85 * cube(d2)) - 1
    g[6] = m * z / 40 - 1
    g[7] = 5 * m / b - 1
    g[8] = b / (12 * m) - 1
    g[9] = (1.5 * d1 + 1.9) / l1 - 1
    g[10] = (1.1 * d2 + 1.9) / l2 - 1
    gears = 0.7854 * b * square(m) * (3.3333 * square(z) + 14.9334 * z - 43.0934) - 1.508 * b * (
        square(d1) + square(d2)
    )
    return float(gears + 7.4777 * (cube(d1) + cube(d2)) + 0.7854 * (l1 * square(d1) + l2 * square(d2)))


@design([(0, 1)] * 2, 263.8958433764684, 3)
def three_bar_truss(x: Vector, g: Vector) -> float:
    outer, middle, root = x[0], x[1], math.sqrt(2.0)
    g[0] = 2 * (root * outer + middle) / (root * square(outer) + 2 * outer * middle) - 2
    g[1] = 2 * middle / (root * square(outer) + 2 * outer * middle) - 2
    g[2] = 2 / (root * middle + outer) - 2
    return float(100 * (2 * root * outer + middle))


@design([(12, 60)] * 4, 2.7008571488865e-12, steps=(1, 1, 1, 1))
def gear_train(x: Vector, g: Vector) -> float:
    return square(1 / 6.931 - x[0] * x[1] / (x[2] * x[3]))


_TIMES = np.append(2 * math.pi / 100 * np.arange(101), np.zeros(3))  # both waves are 0 on the padding
_SOUND = sin(5 * _TIMES + -1.5 * sin(4.8 * _TIMES + 2 * sin(4.9 * _TIMES)))


@design([(-6.4, 6.35)] * 6, 0.0)
def fm_sound(x: Vector, g: Vector) -> float:
    sums = splat(0.0)
    for j in range(0, len(_TIMES), WIDTH):
        t = load(_TIMES, j)
        gap = x[0] * sin(x[1] * t + x[2] * sin(x[3] * t + x[4] * sin(x[5] * t))) - load(_SOUND, j)
        sums = sums + gap * gap
    return total(sums)


@inlined
def _coordinate(x: Vector, atom: int, axis: int) -> float:
    """The first atom is at the origin, the second on the z axis, and the third in the yz plane."""
    if atom > 2:
        return float(x[3 * (atom - 2) + axis])
    return 0.0 if atom + axis < 3 else float(x[0 if atom == 1 else axis])


def lennard_jones(x: Vector, g: Vector) -> float:
    energy, atoms = 0.0, len(x) // 3 + 2
    for a in range(atoms):
        for b in range(a):
            squares = 0.0
            for axis in range(3):
                squares += square(_coordinate(x, a, axis) - _coordinate(x, b, axis))
            sixth = 1 / cube(squares + 1e-100)
            energy += sixth * (sixth - 1)
    return 4 * energy


_LOWEST_ENERGY = {9: -9.1038524157, 24: -28.4225318934, 33: -44.3268014195}  # of 5, 10 and 13 atoms
_CLUSTER = formula_of(lennard_jones, 0)


def _cluster(dimension: int) -> Problem:
    bounds = [(0, 6) if j and j % 3 == 0 else (-3, 3) for j in range(dimension)]
    return Problem("", as_bounds(bounds), _LOWEST_ENERGY[dimension], _CLUSTER)


suite(
    "engineering",
    "spring, pressure-vessel, welded-beam, speed-reducer, three-bar-truss, gear-train, fm-sound, lennard-jones",
    [
        *(spring, pressure_vessel, welded_beam, speed_reducer, three_bar_truss, gear_train, fm_sound),
        Benchmark("lennard-jones", _cluster, (), tuple(_LOWEST_ENERGY), own_dimensions=True),
    ],
)
