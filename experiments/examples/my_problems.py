"""Two objectives. Run them with: abcix run objective.toml --out results"""

import numpy as np
from numpy.typing import NDArray

import abcix


@abcix.objective(bounds=(-4, 4), optimum=0.0)
def bowl(x: NDArray[np.float64]) -> float:
    """One pair of bounds serves any dimension."""
    return float(np.sum((x - 1.0) ** 2))


@abcix.objective(bounds=[(0.1, 10), (0.1, 20)])
def can(x: NDArray[np.float64]) -> float:
    """The sheet metal of a can that holds 330 ml. A pair for each axis fixes the dimension."""
    radius, height = x
    shortfall = max(0.0, 330.0 - np.pi * radius**2 * height)
    return float(2.0 * np.pi * radius * (radius + height) + 10.0 * shortfall)
