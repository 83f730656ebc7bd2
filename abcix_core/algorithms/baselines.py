"""Baselines in Python: random search, SciPy's differential evolution and pycma."""

import itertools
import math
import warnings

import numpy as np

from abcix_core.algorithms.algorithm import optimizer
from abcix_core.algorithms.driver import Objective, driven, finite, first_mean
from abcix_core.errors import need
from abcix_core.jit.record import Matrix


@optimizer("random-search", "Uniform random points")
@driven
def random_search(objective: Objective, bounds: Matrix, budget: int, rng: np.random.Generator) -> None:
    while True:
        for x in rng.uniform(bounds[:, 0], bounds[:, 1], (100, len(bounds))):
            objective(x)


@optimizer("de", "SciPy's differential evolution", library="scipy.optimize")
@driven
def differential_evolution(objective: Objective, bounds: Matrix, budget: int, rng: np.random.Generator) -> None:
    """SciPy's defaults, without the final polish. It starts again only when all members have one value."""
    from scipy import optimize

    while True:
        optimize.differential_evolution(
            lambda x: finite(objective(x)),
            bounds,
            maxiter=budget,
            tol=0,
            polish=False,
            rng=rng,
            x0=vars(objective).pop("x0", None),
        )


@optimizer("cma-es", "CMA-ES with restarts; needs the cma extra", library="cma", extra="cma")
@driven
def cma_es(objective: Objective, bounds: Matrix, budget: int, rng: np.random.Generator) -> None:
    """IPOP-CMA-ES (Auger and Hansen 2005) on pycma: each restart doubles the population."""
    centre, radius = bounds.mean(axis=1), (bounds[:, 1] - bounds[:, 0]) / 2
    size = max(len(bounds), 2)  # pycma needs two axes
    first_size = 4 + int(3 * math.log(size))
    options = {
        "bounds": [-1, 1],
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,
        "signals_filename": "",
        "verbose": -9,
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="cma")
        cma = need("cma", "cma", "cma-es")
        for restart in itertools.count():
            search = cma.CMAEvolutionStrategy(
                first_mean(objective, bounds, rng.uniform(-0.8, 0.8, size)),
                0.4,
                {**options, "popsize": first_size << restart},
            )
            while not search.stop():
                points = search.ask()
                search.tell(points, [finite(objective(centre + radius * z[: len(bounds)])) for z in points])
