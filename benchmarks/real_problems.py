"""The tables of docs/real-problems.md. Usage: real_problems.py FOLDER"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pygmo
from scipy.optimize import NonlinearConstraint, differential_evolution

import abcix
from markdown_table import show

EVALUATIONS, TOLERANCE, SCIPY_RUNS = 240_000, 1e-4, 5


def scipy_error(number: int, seed: int) -> float:
    """SciPy's DE with its own handling of constraints, on pygmo's functions. Vectorized, or it takes hours."""
    problem = pygmo.problem(pygmo.cec2006(number))
    slack = np.repeat([TOLERANCE, 0.0], [problem.get_nec(), problem.get_nic()])

    def values(x: np.ndarray) -> np.ndarray:
        return np.array([problem.fitness(point) for point in x.reshape(len(x), -1).T]).reshape(-1, 1 + len(slack)).T

    warnings.simplefilter("ignore")
    found = differential_evolution(
        lambda x: values(x)[0],
        np.transpose(problem.get_bounds()),
        constraints=NonlinearConstraint(lambda x: values(x)[1:], np.where(slack, -slack, -np.inf), slack),
        maxiter=EVALUATIONS // (15 * problem.get_nx()) - 1,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )
    return found.fun - abcix.problem(f"g{number:02}").optimum if found.maxcv == 0 else np.inf


def medians(spec: str, folder: Path, relative: bool) -> pd.DataFrame:
    """The median error, in which an infeasible run is the worst; and the share of feasible runs, if not all."""
    abcix.run(spec, folder / spec)
    runs = abcix.load(folder / spec)
    optima = [abs(abcix.problem(f, d).optimum) or 1 for f, d in zip(runs.function, runs.dimension, strict=True)]
    runs["gap"] = (runs.error / (optima if relative else 1)).where(runs.violation == 0, np.inf)
    runs["problem"] = runs.function.where(
        runs.function != "lennard-jones", "lennard-jones, " + (runs.dimension).astype(str)
    )
    cells = runs.groupby(["problem", "algorithm"], sort=False).gap
    feasible = cells.agg(lambda gaps: "" if (share := np.isfinite(gaps).mean()) == 1 else f" ({share:.0%})")
    table = (cells.median().map("{:.1g}".format) + feasible).unstack(sort=False)
    table.loc["solved"] = (cells.median() <= (1e-6 if relative else TOLERANCE)).groupby("algorithm").sum().astype(str)
    return table


if __name__ == "__main__":
    show("Design problems: median relative error", medians("engineering", Path(sys.argv[1]), relative=True))
    table = medians("constrained", Path(sys.argv[1]), relative=False).sort_index()
    with ProcessPoolExecutor() as pool:
        errors = [np.median([*pool.map(scipy_error, [n] * SCIPY_RUNS, range(SCIPY_RUNS))]) for n in range(1, 14)]
    table["SciPy's DE"] = [*(f"{max(error, 0):.1g}" for error in errors), sum(e <= TOLERANCE for e in errors)]
    show("CEC 2006: median error", table)
