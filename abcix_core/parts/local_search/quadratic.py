"""A small, dense quadratic program: the u nearest to −c with W u <= b, by an active set on its dual.

With u = −c − Wᵀλ, the dual is a least-squares problem in λ >= 0, solved as by Lawson and Hanson (1974).
"""

import math

import numpy as np

from abcix_core.jit.decorators import compiled
from abcix_core.jit.lanes import copy_row, padded, zeros
from abcix_core.jit.record import Indices, Matrix, Record, Vector, record
from abcix_core.parts.local_search.algebra import blend, dot


@compiled
def cholesky(a: Matrix, n: int) -> bool:
    """In place, into the lower triangle. Returns whether `a` was positive definite."""
    for i in range(n):
        for j in range(i + 1):
            rest = a[i, j]
            for k in range(j):
                rest -= a[i, k] * a[j, k]
            if i == j and not 0.0 < rest < math.inf:
                return False
            a[i, j] = math.sqrt(rest) if i == j else rest / a[j, j]
    return True


@compiled
def solve_lower(factor: Matrix, v: Vector, n: int) -> None:
    for i in range(n):
        for k in range(i):
            v[i] -= factor[i, k] * v[k]
        v[i] /= factor[i, i]


@compiled
def solve_upper(factor: Matrix, v: Vector, n: int) -> None:
    """With the factor's transpose."""
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            v[i] -= factor[k, i] * v[k]
        v[i] /= factor[i, i]


@record
class Program(Record):
    c: Vector
    w: Matrix  # rows of length 1, or of zeros
    b: Vector
    u: Vector
    multipliers: Vector  # λ
    active: Indices
    count: int
    gram: Matrix
    change: Vector

    @compiled
    def settle(self, give: float) -> bool:
        """Move λ to the best point on the active rows, dropping any that reaches 0. `give` lets rows conflict."""
        while True:
            for n in range(self.count):
                row = self.active[n]
                for k in range(n + 1):
                    self.gram[n, k] = dot(self.w[row], self.w[self.active[k]])
                self.gram[n, n] += give
                self.change[n] = dot(self.w[row], self.u) - self.b[row] - give * self.multipliers[row]
            if not cholesky(self.gram, self.count):
                return False
            solve_lower(self.gram, self.change, self.count)
            solve_upper(self.gram, self.change, self.count)
            share, blocking = 1.0, -1
            for n in range(self.count):
                if self.multipliers[self.active[n]] + share * self.change[n] < 0.0:
                    share, blocking = -self.multipliers[self.active[n]] / self.change[n], n
            for n in range(self.count):
                self.multipliers[self.active[n]] += share * self.change[n]
                blend(self.u, 1.0, self.w[self.active[n]], -share * self.change[n])
            if blocking < 0:
                return True
            self.count -= 1
            self.multipliers[self.active[blocking]], self.active[blocking] = 0.0, self.active[self.count]

    @compiled
    def solve(self, give: float) -> bool:
        copy_row(self.c, self.u)
        blend(self.u, -1.0, self.c, 0.0)
        self.count = 0
        for row in range(len(self.b)):
            self.multipliers[row] = 0.0
        for _ in range(3 * len(self.active)):
            worst, excess = -1, 0.0
            for row in range(len(self.b)):
                if self.multipliers[row] == 0.0 and dot(self.w[row], self.u) - self.b[row] > excess:
                    worst, excess = row, dot(self.w[row], self.u) - self.b[row]
            if worst < 0 or self.count == len(self.active):
                break
            self.active[self.count] = worst
            self.count += 1
            if not self.settle(give):
                return False
        return self.settle(give)


def make_program(dimension: int, rows: int) -> Program:
    (c, u), most = zeros(2, padded(dimension)), min(rows, 2 * dimension + 2)
    return Program(
        c=c,
        w=zeros(rows, padded(dimension)),
        b=np.zeros(rows),
        u=u,
        multipliers=zeros(padded(rows)),
        active=np.zeros(most, np.uint32),
        gram=np.zeros((most, most)),
        change=np.zeros(most),
    )
