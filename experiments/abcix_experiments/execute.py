"""Computing runs. This is all that a worker does."""

import functools
import importlib
import json
import platform
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import abcix_core
from abcix_core.algorithms import OPTIMIZER
from abcix_core.diagnostics import QUANTITIES
from abcix_core.evaluator import EVALUATE
from abcix_core.native.hooks import seed_global_generators
from abcix_core.plugs import make_plugs
from abcix_core.problem import Problem, problem
from abcix_core.search import SEARCH
from abcix_core.settings import Value, plug
from abcix_core.solve import solve
from abcix_experiments.identity import run_id, run_seed
from abcix_experiments.importing import load_function
from abcix_experiments.job import Batch, Failure, Harvest, Job
from abcix_experiments.time_limit import CutShortError, within

Row: TypeAlias = dict[str, object]

_problem = functools.lru_cache(maxsize=16)(problem)
_LIBRARIES: dict[Value | None, str] = {"de": "scipy.optimize", "cma-es": "cma"}


@functools.cache
def _provenance() -> Row:
    versions = {"python": platform.python_version(), "numpy": np.__version__, "numba": numba.__version__}
    return {
        "abcix_version": abcix_core.__version__,
        "revision": abcix_core.REVISION,
        "versions": json.dumps(versions),
        "host": platform.node(),
    }


@functools.lru_cache(maxsize=1)
def _one_blas_thread(libraries_loaded: int) -> None:
    """Whatever a node's environment says. Looking for BLAS is slow, so it waits for a new import."""
    threadpool_limits(1)


def _prepare(job: Job) -> tuple[Problem, dict[str, Value]]:
    """Import and compile what the job needs. That is no part of a run's time."""
    functions = {reference: load_function(reference, code) for reference, code in job.code.items()}
    target = _problem(functions.get(job.function, job.function), job.dimension)
    if not (functions or OPTIMIZER in job.settings):
        return target, job.settings
    settings = {name: plug(functions[str(v)], str(v)) if v in functions else v for name, v in job.settings.items()}
    make_plugs(settings, "numba")
    target.how_it_runs()
    if OPTIMIZER in settings:
        EVALUATE.on("numba")
        importlib.import_module(_LIBRARIES.get(settings[OPTIMIZER], "numpy"))
    _one_blas_thread(len(sys.modules))
    return target, settings


def _error(target: Problem, values: Any) -> Any:
    """Rounding can put f8 a hair below its minimum. `status` flags values that are really below."""
    return values if target.optimum is None else np.maximum(values - target.optimum, 0.0)


def _row(job: Job, run: int, target: Problem, settings: dict[str, Value]) -> Row:
    seed = run_seed(job.seed, job.function, job.dimension, run)
    if job.code:
        seed_global_generators(seed)
    start = time.perf_counter()
    result = solve(target, settings, job.budget, seed, diagnostics=job.diagnostics)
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
        "error": None if target.optimum is None else float(_error(target, result.fun)),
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


def _or_failure(job: Job, run: int, compute: Callable[[], Row | Failure]) -> Row | Failure:
    try:
        return compute()
    except (Exception, SystemExit) as error:
        return Failure.of(job, run, traceback.format_exception_only(error)[-1].strip(), traceback.format_exc())


def _compute(job: Job, run: int) -> Row | Failure:
    compute = functools.partial(_row, job, run, *_prepare(job))
    if job.time_limit is None:
        return compute()
    try:
        return within(job.time_limit, functools.partial(_or_failure, job, run, compute))
    except CutShortError as error:
        return Failure.of(job, run, str(error))


def _column(values: list[Any]) -> object:
    if isinstance(values[0], np.ndarray):
        return np.concatenate(values), [len(value) for value in values]
    return values


def execute(batch: Batch, seconds: float) -> Harvest:
    """Compute the batch in order. Stops early, after a whole run, once `seconds` have passed."""
    SEARCH.on("numba")  # loading compiled code is no part of a run's time
    start = time.monotonic()
    outcomes = []
    for job, run in ((job, run) for job, runs in batch for run in runs):
        outcomes.append(_or_failure(job, run, functools.partial(_compute, job, run)))
        if time.monotonic() - start > seconds:
            break
    rows = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    failures = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    columns = {name: _column([row[name] for row in rows]) for name in (rows[0] if rows else ())}
    return Harvest(len(rows), columns, failures, time.monotonic() - start)
