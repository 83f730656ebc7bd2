"""BIPOP-CMA-ES (Hansen 2009), in the C++ of the modcma library."""

import threading

import numpy as np

from abcix_core.algorithms.algorithm import optimizer
from abcix_core.algorithms.driver import Objective, driven, finite, first_mean
from abcix_core.errors import need
from abcix_core.jit.record import Matrix

RADIUS = 5.0  # the library's tolerances are made for BBOB's box

_ITS_GENERATOR = threading.RLock()  # it has one for the whole process


@optimizer("bipop-cma-es", "BIPOP-CMA-ES with active updates; needs the modcma extra", library="modcma", extra="modcma")
@driven
def bipop_cma_es(objective: Objective, bounds: Matrix, budget: int, rng: np.random.Generator) -> None:
    library = need("modcma.c_maes", "modcma", "bipop-cma-es")
    centre, unit, dimension = bounds.mean(axis=1), (bounds[:, 1] - bounds[:, 0]) / (2 * RADIUS), len(bounds)
    size = max(dimension, 2)
    modules, options = library.parameters.Modules(), library.options
    modules.active, modules.restart_strategy = True, options.RestartStrategy.BIPOP
    modules.bound_correction, modules.center_placement = (
        options.CorrectionMethod.MIRROR,
        options.CenterPlacement.UNIFORM,
    )
    box = {"lb": np.full(size, -RADIUS), "ub": np.full(size, RADIUS)}
    with _ITS_GENERATOR:
        while True:
            library.utils.set_seed(int(rng.integers(2**31)))
            start = RADIUS * first_mean(objective, bounds, rng.uniform(-0.8, 0.8, size))
            settings = library.Settings(size, modules, budget=budget, sigma0=2.0, x0=start, **box)
            library.ModularCMAES(settings).run(lambda z: finite(objective(centre + unit * z[:dimension])))
