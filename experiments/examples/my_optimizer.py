"""A whole optimizer. Run it with: abcix run optimizer.toml --out results"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def one_plus_one(objective: Callable[[Array], float], bounds: Array, budget: int, rng: np.random.Generator) -> None:
    """An evolution strategy with the one-fifth rule. abcix stops it when the budget is spent."""
    lower, upper = bounds.T
    x = rng.uniform(lower, upper)
    value, step = objective(x), 0.2
    while True:
        trial = np.clip(x + step * (upper - lower) * rng.standard_normal(len(x)), lower, upper)
        trial_value = objective(trial)
        step *= 1.5 if trial_value < value else 1.5**-0.25
        if trial_value < value:
            x, value = trial, trial_value
