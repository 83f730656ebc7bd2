"""Another library's optimizer enters as a function of (objective, bounds, budget, rng). This one is minionpy's."""

import minionpy


def arrde(objective, bounds, budget, rng, method="ARRDE"):
    while True:  # should it stop early, it starts again
        minionpy.Minimizer(
            lambda points: [objective(x) for x in points],
            [tuple(pair) for pair in bounds],
            algo=method,
            maxevals=budget,
            seed=int(rng.integers(2**31)),
        ).optimize()
