"""Computing runs. This is all that a worker does."""

import contextlib
import functools
import importlib
import json
import math
import platform
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

import abcix_core
from abcix_core.algorithms.catalogue import OPTIMIZERS
from abcix_core.colony.diagnostics import QUANTITIES
from abcix_core.problems.catalogue import problem
from abcix_core.problems.problem import Problem
from abcix_core.run import Run
from abcix_core.scoring import Goal
from abcix_core.settings import OPTIMIZER, Value, plug
from abcix_experiments.runs.identity import run_id, run_seed
from abcix_experiments.runs.job import Batch, Failure, Job, Rows
from abcix_experiments.time_limit import CutShortError, within
from abcix_experiments.user_code.import_state import own_generators, require_same, reseed
from abcix_experiments.user_code.importing import load
from abcix_experiments.user_code.live import unpickled
from abcix_experiments.user_code.source import Pickled

Row: TypeAlias = dict[str, object]

_builtin = functools.lru_cache(maxsize=16)(problem)
_compiled: set[object] = set()  # kinds of job
_version = functools.cache(version)


@functools.cache
def _provenance(*libraries: str) -> Row:
    versions = {"python": platform.python_version(), **{n: _version(n) for n in ("numpy", "numba", *libraries)}}
    return {
        "abcix_version": abcix_core.__version__,
        "revision": abcix_core.REVISION,
        "versions": json.dumps(versions),
        "host": platform.node(),
    }


def _library(job: Job) -> str:
    optimizer = OPTIMIZERS.get(str(job.settings.get(OPTIMIZER)))
    return optimizer.library if optimizer else ""


def _libraries(job: Job) -> list[str]:
    """Those whose numerics a run may rest on, beside NumPy's and Numba's."""
    if job.code:
        return [name for name in ("scipy", "cma", "ioh") if name in sys.modules]
    return [_library(job).partition(".")[0]] if _library(job) else []


@functools.lru_cache(maxsize=1)
def _one_blas_thread(libraries_loaded: int) -> None:
    """Whatever a node's environment says. Looking for BLAS is slow, so it waits for a new import."""
    threadpool_limits(1)


@dataclass(frozen=True)
class Prepared:
    """A job with its code imported and compiled. That is no part of a run's time."""

    job: Job
    target: Problem
    settings: dict[str, Value]
    generators: list[Any]


def _function(job: Job, reference: str) -> Callable[..., Any]:
    if isinstance(code := job.code[reference], Pickled):
        return unpickled(code.data)
    require_same(reference, job.summaries.get(reference, {}), load(code).summary)
    return load(code).function(reference)


def _prepare(job: Job) -> Prepared:
    functions = {reference: _function(job, reference) for reference in job.code}
    if job.function in functions:
        target = replace(problem(functions[job.function], job.dimension), name=job.function)
    else:
        target = _builtin(job.function, job.dimension)
    settings = {name: plug(functions[str(v)], str(v)) if v in functions else v for name, v in job.settings.items()}
    if functions or job.kind not in _compiled:
        Run(target, settings, 1, 0).compile()
        _compiled.add(job.kind)
    if functions or _library(job):
        importlib.import_module(_library(job) or "numpy")
        _one_blas_thread(len(sys.modules))
    return Prepared(job, target, settings, own_generators(functions.values()))


def _error(target: Problem, values: Any) -> Any:
    """Rounding can put f8 a hair below its minimum. `status` flags values that are really below."""
    return values if target.optimum is None else np.maximum(target.direction * (values - target.optimum), 0.0)


def _row(prepared: Prepared, run: int) -> Row:
    """With what the run has to tell the user under the key `notes`."""
    job, target, notes = prepared.job, prepared.target, list[str]()
    seed = run_seed(job.seed, job.function, job.dimension, run)
    reseed(prepared.generators, seed)
    goal = Goal(None if job.target is None else (target.optimum or 0.0, job.target))
    start = time.perf_counter()
    result = Run(target, prepared.settings, job.budget, seed, diagnostics=job.diagnostics, goal=goal).solve(
        notes.append
    )
    seconds = time.perf_counter() - start
    if math.isnan(result.fun) and not result.violation:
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
        "error": None if target.optimum is None else float(_error(target, result.trace_values[-1])),
        "best_x": result.x,
        "seconds": seconds,
        "base_algorithm": job.algorithm,
        "settings": json.dumps(job.settings),
        "budget": job.budget,
        "trace_evaluations": result.trace_evaluations,
        "trace_error": _error(target, result.trace_values),
        **{f"diagnostic_{name}": result.diagnostics.get(name, np.zeros(0)) for name in QUANTITIES},
        **_provenance(*_libraries(job)),
        "violation": result.violation,
        "constraint_values": result.constraint_values,
        "notes": notes,
    }


def _or_failure(job: Job, run: int, compute: Callable[[], Row | Failure]) -> Row | Failure:
    try:
        return compute()
    except (Exception, SystemExit) as error:
        return Failure.of(job, run, traceback.format_exception_only(error)[-1].strip(), traceback.format_exc())


def _compute(prepare: Callable[[], Prepared], job: Job, run: int) -> Row | Failure:
    compute = functools.partial(_row, prepare(), run)
    if job.time_limit is None:
        return compute()
    try:
        return within(job.time_limit, functools.partial(_or_failure, job, run, compute))
    except CutShortError as error:
        return Failure.of(job, run, str(error))


def _column(values: list[Any]) -> Any:
    if isinstance(values[0], np.ndarray):
        return np.concatenate(values), [len(value) for value in values]
    return values


def execute(batch: Batch, seconds: float) -> Rows:
    """Compute the batch in order. Stops early, after a whole run, once `seconds` have passed."""
    with contextlib.suppress(Exception, SystemExit):  # the job's runs report it
        for job, _ in batch[:1]:
            _prepare(job)  # loading compiled code would spoil the batch's timing
    start = time.monotonic()
    outcomes = []
    preparations = (functools.cache(functools.partial(_prepare, job)) for job, _ in batch)
    for prepare, job, run in (
        (p, job, run) for p, (job, runs) in zip(preparations, batch, strict=True) for run in runs
    ):
        outcomes.append(_or_failure(job, run, functools.partial(_compute, prepare, job, run)))
        if time.monotonic() - start > seconds:
            break
    rows = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    failures = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    columns = {name: _column([row[name] for row in rows]) for name in (rows[0] if rows else ())}
    notes = {note.partition(" is called")[0]: note for each in columns.pop("notes", ()) for note in each}
    return Rows(len(rows), columns, failures, time.monotonic() - start, notes)
