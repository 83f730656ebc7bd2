"""jDE (Brest et al. 2006) as a whole optimizer: pygmo's `sade`, variant 7, with 50 members."""

from collections.abc import Callable

import numpy as np
import pygmo

MEMBERS = 50


def jde(objective: Callable[[np.ndarray], float], bounds: np.ndarray, budget: int, rng: np.random.Generator) -> None:
    class Problem:
        def fitness(self, x: np.ndarray) -> list[float]:
            return [objective(x)]

        def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
            return bounds[:, 0], bounds[:, 1]

    first, second = rng.integers(2**32, size=2).tolist()
    search = pygmo.sade(gen=budget // MEMBERS - 1, variant=7, ftol=0, xtol=0, seed=first)
    pygmo.algorithm(search).evolve(pygmo.population(Problem(), MEMBERS, seed=second))
