"""The built-in functions: names, boxes and minima. `formulas` computes them."""

import enum
from dataclasses import dataclass

from abcix_core.errors import normalize, unknown

SCHWEFEL_DEPTH = 418.9828872724337
SCHWEFEL_ARGMIN = 420.96874635998205


class Formula(enum.IntEnum):
    """Those from SCHWEFEL on have a sine term for each coordinate, which sources keep between moves."""

    SPHERE = enum.auto()
    SCHWEFEL_222 = enum.auto()
    SCHWEFEL_12 = enum.auto()
    WEIGHTED_SPHERE = enum.auto()
    SCHWEFEL_221 = enum.auto()
    ROSENBROCK = enum.auto()
    STEP = enum.auto()
    QUARTIC = enum.auto()
    SCHWEFEL = enum.auto()
    SCHWEFEL_OFFSET = enum.auto()
    RASTRIGIN = enum.auto()
    ACKLEY = enum.auto()
    GRIEWANK = enum.auto()
    PENALIZED_1 = enum.auto()
    PENALIZED_2 = enum.auto()


@dataclass(frozen=True)
class Entry:
    name: str
    alias: str
    formula: Formula
    radius: float  # the box is [-radius, radius] on every axis
    argmin: float = 0.0
    minimum_per_axis: float = 0.0
    noisy: bool = False

    def optimum(self, dimension: int) -> float:
        return self.minimum_per_axis * dimension


# f1 to f13 are those of Yao, Liu and Lin (1999). The last three are the forms that the paper's tables fit.
FUNCTIONS = {
    entry.name: entry
    for entry in (
        Entry("f1", "sphere", Formula.SPHERE, 100),
        Entry("f2", "schwefel-2.22", Formula.SCHWEFEL_222, 10),
        Entry("f3", "schwefel-1.2", Formula.SCHWEFEL_12, 100),
        Entry("f4", "schwefel-2.21", Formula.SCHWEFEL_221, 100),
        Entry("f5", "rosenbrock", Formula.ROSENBROCK, 30, argmin=1),
        Entry("f6", "step", Formula.STEP, 100),
        Entry("f7", "quartic", Formula.QUARTIC, 1.28, noisy=True),
        Entry("f8", "schwefel-2.26", Formula.SCHWEFEL, 500, SCHWEFEL_ARGMIN, -SCHWEFEL_DEPTH),
        Entry("f9", "rastrigin", Formula.RASTRIGIN, 5.12),
        Entry("f10", "ackley", Formula.ACKLEY, 32),
        Entry("f11", "griewank", Formula.GRIEWANK, 600),
        Entry("f12", "penalized-1", Formula.PENALIZED_1, 50, argmin=-1),
        Entry("f13", "penalized-2", Formula.PENALIZED_2, 50, argmin=1),
        Entry("f3-weighted", "weighted-sphere", Formula.WEIGHTED_SPHERE, 100),
        Entry("f7-noiseless", "quartic-noiseless", Formula.QUARTIC, 1.28),
        Entry("f8-offset", "schwefel-offset", Formula.SCHWEFEL_OFFSET, 500, SCHWEFEL_ARGMIN),
    )
}


def _squeezed(name: str) -> str:
    return normalize(name).replace("-", "").replace(".", "")


_SPELLINGS = {name: entry for entry in FUNCTIONS.values() for name in (entry.name, entry.alias)}
_SPELLINGS["schwefel"] = FUNCTIONS["f8"]
_LOOKUP = {_squeezed(name): entry for name, entry in _SPELLINGS.items()}


def find_function(name: str) -> Entry:
    try:
        return _LOOKUP[_squeezed(name)]
    except KeyError:
        raise unknown("function", name, _SPELLINGS) from None
