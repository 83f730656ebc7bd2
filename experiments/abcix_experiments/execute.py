"""Computing runs. This is all that a worker does."""

import functools
import json
import platform
import time
import traceback
from typing import Any

import numba
import numpy as np

import abcix_core
from abcix_core.diagnostics import QUANTITIES
from abcix_core.problem import Problem, problem
from abcix_core.search import SEARCH
from abcix_core.solve import solve
from abcix_experiments.identity import run_id, run_seed
from abcix_experiments.job import Batch, Failure, Harvest, Job

_problem = functools.lru_cache(maxsize=16)(problem)


@functools.cache
def _provenance() -> dict[str, object]:
    versions = {"python": platform.python_version(), "numpy": np.__version__, "numba": numba.__version__}
    return {
        "abcix_version": abcix_core.__version__,
        "revision": abcix_core.REVISION,
        "versions": json.dumps(versions),
        "host": platform.node(),
    }


def _error(target: Problem, values: Any) -> Any:
    # Rounding can put f8 a hair below its minimum.
    return np.maximum(values - target.optimum, 0.0)


def compute_row(job: Job, run: int) -> dict[str, object]:
    target = _problem(job.function, job.dimension)
    seed = run_seed(job.seed, job.function, job.dimension, run)
    start = time.perf_counter()
    result = solve(target, job.settings, job.budget, seed, diagnostics=job.diagnostics)
    seconds = time.perf_counter() - start
    if not result.success:
        raise ArithmeticError(result.message)
    return {
        "run_id": run_id(job.cell, run),
        "algorithm": job.label,
        "function": job.function,
        "dimension": job.dimension,
        "run": run,
        "seed": seed,
        "evaluations": result.nfev,
        "best_value": result.fun,
        "error": float(_error(target, result.fun)),
        "best_x": result.x,
        "seconds": seconds,
        "base_algorithm": job.algorithm,
        "settings": json.dumps(job.settings),
        "budget": job.budget,
        "trace_evaluations": result.trace_evaluations,
        "trace_error": _error(target, result.trace_values),
        **{f"diagnostic_{name}": result.diagnostics.get(name, np.zeros(0)) for name in QUANTITIES},
        **_provenance(),
    }


def _column(values: list[Any]) -> object:
    if isinstance(values[0], np.ndarray):
        return np.concatenate(values), [len(value) for value in values]
    return values


def execute(batch: Batch, seconds: float) -> Harvest:
    """Compute the batch in order. Stops early, after a whole run, once `seconds` have passed."""
    SEARCH.on("numba")  # loading compiled code is no part of a run's time
    start = time.monotonic()
    rows, failures = [], []
    for job, run in ((job, run) for job, runs in batch for run in runs):
        try:
            rows.append(compute_row(job, run))
        except (Exception, SystemExit) as error:
            message = traceback.format_exception_only(error)[-1].strip()
            failures.append(Failure.of(job, run, message, traceback.format_exc()))
        if time.monotonic() - start > seconds:
            break
    columns = {name: _column([row[name] for row in rows]) for name in (rows[0] if rows else ())}
    return Harvest(len(rows), columns, failures, time.monotonic() - start)
