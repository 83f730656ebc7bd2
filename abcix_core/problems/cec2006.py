"""g01 to g13 of CEC 2006 (Liang et al. 2006), with the best values known where equalities hold within 1e-4."""

import math

from abcix_core.jit.elementary import cos, exp, sin, sin_pi
from abcix_core.jit.record import Vector
from abcix_core.problems.design import cube, design, square
from abcix_core.problems.registry import suite


@design([(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], -15.0, 9)
def g01(x: Vector, g: Vector) -> float:
    g[0] = 2 * x[0] + 2 * x[1] + x[9] + x[10] - 10
    g[1] = 2 * x[0] + 2 * x[2] + x[9] + x[11] - 10
    g[2] = 2 * x[1] + 2 * x[2] + x[10] + x[11] - 10
    for k in range(3):
        g[3 + k] = x[9 + k] - 8 * x[k]
        g[6 + k] = x[9 + k] - 2 * x[3 + 2 * k] - x[4 + 2 * k]
    value = 0.0
    for j in range(13):
        value += 5 * x[j] * (1 - x[j]) if j < 4 else -x[j]
    return value


@design([(0, 10)] * 20, -0.80361910412559, 2)
def g02(x: Vector, g: Vector) -> float:
    fourths, squares, weighted, product, total = 0.0, 1.0, 0.0, 1.0, 0.0
    for j in range(20):
        c = square(cos(x[j]))
        fourths, squares, weighted = fourths + c * c, squares * c, weighted + (j + 1) * square(x[j])
        product, total = product * x[j], total + x[j]
    g[0], g[1] = 0.75 - product, total - 150
    return -abs(fourths - 2 * squares) / math.sqrt(weighted) if weighted else math.nan


@design([(0, 1)] * 10, -1.00050010001000, equalities=1)
def g03(x: Vector, g: Vector) -> float:
    product, squares = 1e5, 0.0
    for j in range(10):
        product, squares = product * x[j], squares + square(x[j])
    g[0] = squares - 1
    return -product


@design([(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.5386717834, 6)
def g04(x: Vector, g: Vector) -> float:
    u = 85.334407 + 0.0056858 * x[1] * x[4] + 0.0006262 * x[0] * x[3] - 0.0022053 * x[2] * x[4]
    v = 80.51249 + 0.0071317 * x[1] * x[4] + 0.0029955 * x[0] * x[1] + 0.0021813 * square(x[2])
    w = 9.300961 + 0.0047026 * x[2] * x[4] + 0.0012547 * x[0] * x[2] + 0.0019085 * x[2] * x[3]
    g[0], g[1], g[2], g[3], g[4], g[5] = u - 92, -u, v - 110, 90 - v, w - 25, 20 - w
    return float(5.3578547 * square(x[2]) + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40792.141)


@design([(0, 1200)] * 2 + [(-0.55, 0.55)] * 2, 5126.4967140071, 2, 3)
def g05(x: Vector, g: Vector) -> float:
    g[0] = 1000 * (sin(-x[2] - 0.25) + sin(-x[3] - 0.25)) + 894.8 - x[0]
    g[1] = 1000 * (sin(x[2] - 0.25) + sin(x[2] - x[3] - 0.25)) + 894.8 - x[1]
    g[2] = 1000 * (sin(x[3] - 0.25) + sin(x[3] - x[2] - 0.25)) + 1294.8
    g[3], g[4] = x[2] - x[3] - 0.55, x[3] - x[2] - 0.55
    return float(3 * x[0] + 1e-6 * cube(x[0]) + 2 * x[1] + 2e-6 / 3 * cube(x[1]))


@design([(13, 100), (0, 100)], -6961.81387558015, 2)
def g06(x: Vector, g: Vector) -> float:
    g[0] = 100 - square(x[0] - 5) - square(x[1] - 5)
    g[1] = square(x[0] - 6) + square(x[1] - 5) - 82.81
    return cube(x[0] - 10) + cube(x[1] - 20)


@design([(-10, 10)] * 10, 24.30620906818, 8)
def g07(x: Vector, g: Vector) -> float:
    g[0] = 4 * x[0] + 5 * x[1] - 3 * x[6] + 9 * x[7] - 105
    g[1] = 10 * x[0] - 8 * x[1] - 17 * x[6] + 2 * x[7]
    g[2] = -8 * x[0] + 2 * x[1] + 5 * x[8] - 2 * x[9] - 12
    g[3] = 3 * square(x[0] - 2) + 4 * square(x[1] - 3) + 2 * square(x[2]) - 7 * x[3] - 120
    g[4] = 5 * square(x[0]) + 8 * x[1] + square(x[2] - 6) - 2 * x[3] - 40
    g[5] = square(x[0]) + 2 * square(x[1] - 2) - 2 * x[0] * x[1] + 14 * x[4] - 6 * x[5]
    g[6] = 0.5 * square(x[0] - 8) + 2 * square(x[1] - 4) + 3 * square(x[4]) - x[5] - 30
    g[7] = -3 * x[0] + 6 * x[1] + 12 * square(x[8] - 8) - 7 * x[9]
    first = square(x[0]) + square(x[1]) + x[0] * x[1] - 14 * x[0] - 16 * x[1] + square(x[2] - 10) + 4 * square(x[3] - 5)
    second = square(x[4] - 3) + 2 * square(x[5] - 1) + 5 * square(x[6]) + 7 * square(x[7] - 11)
    return float(first + second + 2 * square(x[8] - 10) + square(x[9] - 7) + 45)


@design([(0, 10)] * 2, -0.0958250414180359, 2)
def g08(x: Vector, g: Vector) -> float:
    g[0] = square(x[0]) - x[1] + 1
    g[1] = 1 - x[0] + square(x[1] - 4)
    return float(-cube(sin_pi(2 * x[0])) * sin_pi(2 * x[1]) / (cube(x[0]) * (x[0] + x[1])))


@design([(-10, 10)] * 7, 680.630057374402, 4)
def g09(x: Vector, g: Vector) -> float:
    g[0] = 2 * square(x[0]) + 3 * square(square(x[1])) + x[2] + 4 * square(x[3]) + 5 * x[4] - 127
    g[1] = 7 * x[0] + 3 * x[1] + 10 * square(x[2]) + x[3] - x[4] - 282
    g[2] = 23 * x[0] + square(x[1]) + 6 * square(x[5]) - 8 * x[6] - 196
    g[3] = 4 * square(x[0]) + square(x[1]) - 3 * x[0] * x[1] + 2 * square(x[2]) + 5 * x[5] - 11 * x[6]
    first = square(x[0] - 10) + 5 * square(x[1] - 12) + square(square(x[2])) + 3 * square(x[3] - 11)
    second = 10 * square(cube(x[4])) + 7 * square(x[5]) + square(square(x[6]))
    return float(first + second - 4 * x[5] * x[6] - 10 * x[5] - 8 * x[6])


@design([(100, 10_000)] + [(1000, 10_000)] * 2 + [(10, 1000)] * 5, 7049.24802052867, 6)
def g10(x: Vector, g: Vector) -> float:
    g[0] = 0.0025 * (x[3] + x[5]) - 1
    g[1] = 0.0025 * (x[4] + x[6] - x[3]) - 1
    g[2] = 0.01 * (x[7] - x[4]) - 1
    g[3] = -x[0] * x[5] + 833.33252 * x[3] + 100 * x[0] - 83333.333
    g[4] = -x[1] * x[6] + 1250 * x[4] + x[1] * x[3] - 1250 * x[3]
    g[5] = -x[2] * x[7] + 1_250_000 + x[2] * x[4] - 2500 * x[4]
    return float(x[0] + x[1] + x[2])


@design([(-1, 1)] * 2, 0.7499, equalities=1)
def g11(x: Vector, g: Vector) -> float:
    g[0] = x[1] - square(x[0])
    return square(x[0]) + square(x[1] - 1)


@design([(0, 10)] * 3, -1.0, 1)
def g12(x: Vector, g: Vector) -> float:
    """Feasible in any of 729 balls, so the nearest one decides."""
    nearest = distance = 0.0
    for j in range(3):
        nearest += square(x[j] - min(max(math.floor(x[j] + 0.5), 1), 9))
        distance += square(x[j] - 5)
    g[0] = nearest - 0.0625
    return (distance - 100) / 100


@design([(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3, 0.053941514041898, equalities=3)
def g13(x: Vector, g: Vector) -> float:
    g[0] = square(x[0]) + square(x[1]) + square(x[2]) + square(x[3]) + square(x[4]) - 10
    g[1] = x[1] * x[2] - 5 * x[3] * x[4]
    g[2] = cube(x[0]) + cube(x[1]) + 1
    return float(exp(x[0] * x[1] * x[2] * x[3] * x[4]))


suite("constrained", "g01 to g13 of CEC 2006", [g01, g02, g03, g04, g05, g06, g07, g08, g09, g10, g11, g12, g13])
