"""Whole optimizers: any function of (objective, bounds, budget, rng), and the baselines that come that way."""

import contextlib
import itertools
import math
import threading
import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from abcix_core.errors import InputError, need
from abcix_core.evaluator import EVALUATE, Evaluator
from abcix_core.jit.record import Matrix
from abcix_core.problems.problem import as_point

Objective: TypeAlias = Callable[[ArrayLike], float]
Optimizer: TypeAlias = Callable[[Objective, Matrix, int, np.random.Generator], object]


class _Stop(BaseException):
    """No `except Exception` inside an optimizer catches this."""


def drive(optimizer: Optimizer, evaluator: Evaluator, bounds: Matrix, seed: int, engine: str) -> None:
    """Run the optimizer until it returns or the budget is spent. What it returns is not used."""
    evaluate, dimension = EVALUATE.on(engine), len(bounds)
    errors: list[Exception] = []
    one_at_a_time = threading.RLock()  # the optimizer may have threads

    def objective(x: ArrayLike) -> float:
        with one_at_a_time:
            if errors or evaluator.spent():
                raise _Stop
            try:
                evaluator.argument[:dimension] = as_point(x, dimension)
                return float(evaluate(evaluator))
            except Exception as error:  # an optimizer must neither hide it nor rename it
                errors.append(error)
                raise _Stop from None

    with contextlib.suppress(_Stop):
        optimizer(objective, bounds.copy(), evaluator.budget, np.random.default_rng(seed))
    if errors:
        raise errors[0]
    if not evaluator.used:
        raise InputError("the optimizer returned without calling its objective")


def random_search(objective: Objective, bounds: Matrix, budget: int, rng: np.random.Generator) -> None:
    while True:
        for x in rng.uniform(bounds[:, 0], bounds[:, 1], (100, len(bounds))):
            objective(x)


def _finite(value: float) -> float:
    """Libraries take differences and squares of values."""
    return min(max(value, -1e150), 1e150)


def differential_evolution(objective: Objective, bounds: Matrix, budget: int, rng: np.random.Generator) -> None:
    """SciPy's defaults, without the final polish. It starts again only when all members have one value."""
    from scipy import optimize

    while True:
        optimize.differential_evolution(
            lambda x: _finite(objective(x)), bounds, maxiter=budget, tol=0, polish=False, rng=rng
        )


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
                rng.uniform(-0.8, 0.8, size), 0.4, {**options, "popsize": first_size << restart}
            )
            while not search.stop():
                points = search.ask()
                search.tell(points, [_finite(objective(centre + radius * z[: len(bounds)])) for z in points])


BASELINES: dict[str, Optimizer] = {"de": differential_evolution, "cma-es": cma_es, "random-search": random_search}
