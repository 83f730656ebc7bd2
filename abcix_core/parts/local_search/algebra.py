"""Linear algebra on padded rows. BLAS would give other bits on other processors."""

from abcix_core.jit.decorators import compiled
from abcix_core.jit.lanes import WIDTH, load, splat, store, total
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
    """target = Σ factors[k] rows[k], over the first `count` rows."""
    for j in range(0, len(target), WIDTH):
        sums = splat(0.0)
        for k in range(count):
            sums = sums + factors[k] * load(rows[k], j)
        store(target, j, sums)


@compiled
def clear(target: Vector) -> None:
    for j in range(0, len(target), WIDTH):
        store(target, j, splat(0.0))


@compiled
def set_diagonal(matrix: Matrix, diagonal: Vector, factor: float) -> None:
    for k in range(len(matrix)):
        clear(matrix[k])
        matrix[k, k] = factor * diagonal[k]
