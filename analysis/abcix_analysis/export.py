"""A store in the format of IOHprofiler, which IOHanalyzer and iohinspector read."""

import hashlib
import json
import math
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from abcix_analysis.report.blocks import slug
from abcix_analysis.results import is_negated
from abcix_core import __version__
from abcix_core.errors import InputError
from abcix_core.names import split_instance
from abcix_experiments.runs.identity import run_id
from abcix_experiments.store.folder import Folder
from abcix_experiments.store.frames import load
from abcix_experiments.store.reader import Store

FORMAT_VERSION = "0.3.18"  # of IOHexperimenter's logger, whose layout this is
FIRST_OWN_ID = 101  # BBOB functions keep their numbers
LAST_ID = 2**16 - 1  # iohinspector holds an id in 16 bits


def _finite(values: Any) -> Any:
    """The format has no NaN or infinity."""
    return np.clip(np.where(np.isnan(values), math.inf, values), -1e308, 1e308)


def _data(runs: pd.DataFrame) -> bytes:
    """Readers know the start of a run by evaluation 1, with which every trace begins."""
    lines = []
    for run in runs.itertuples():
        lines.append("evaluations raw_y")
        lines += [f"{at} {y!r}" for at, y in zip(run.trace_evaluations, _finite(run.trace_error).tolist(), strict=True)]
    return "\n".join([*lines, ""]).encode()


def _summary(run: Any) -> dict[str, object]:
    trace = _finite(run.trace_error)
    best = {"evals": int(run.trace_evaluations[trace.argmin()]), "y": float(trace[-1]), "x": run.best_x.tolist()}
    return {"instance": run.instance, "evals": run.evaluations, "best": best}


def function_id(name: str) -> int:
    """It depends on the function alone, as IOHanalyzer pools the runs of one id across exports."""
    if bbob := re.fullmatch(r"bbob-f(\d+)", name):
        return int(bbob[1])
    return FIRST_OWN_ID + int(hashlib.sha256(name.encode()).hexdigest(), 16) % (LAST_ID + 1 - FIRST_OWN_ID)


def _unfinished(store: Store, finished: pd.DataFrame) -> pd.DataFrame:
    """They spend their budget and reach nothing. Left out, they would flatter their algorithm."""
    done, rows = set(finished["run_id"]), []
    for study in store.studies():
        for cell in study.cells():
            budget = study.allowance(cell.config, cell.case.dimension)
            row = {
                "study": study.name,
                "algorithm": cell.config.label,
                **cell.case.model_dump(include={"function", "dimension"}),
            }
            row |= {"evaluations": budget, "best_x": np.zeros(0)}
            row |= {"trace_evaluations": np.array([1, budget]), "trace_error": np.full(2, math.inf)}
            rows += [row for run in range(1, study.runs + 1) if run_id(cell.id, run) not in done]
    return pd.DataFrame(rows)


def _files(runs: pd.DataFrame) -> Iterator[tuple[str, bytes]]:
    ids, names = {name: function_id(name) for name in runs["family"].unique()}, dict[int, str]()
    for name, number in ids.items():
        if names.setdefault(number, name) != name:
            raise InputError(f"{names[number]} and {name} would both get the id {number}; export them from two specs")
    for number, (label, of_label) in enumerate(runs.groupby("algorithm", sort=False), 1):
        folder = f"{number}-{slug(label)}"
        for name, of_function in of_label.groupby("family", sort=False):
            stem, scenarios = f"f{ids[name]}_{slug(name)}", []
            for dimension, cell in of_function.groupby("dimension"):
                path = f"data_{stem}/IOHprofiler_f{ids[name]}_DIM{dimension}.dat"
                scenarios.append({"dimension": dimension, "path": path, "runs": [*map(_summary, cell.itertuples())]})
                yield f"{folder}/{path}", _data(cell)
            meta = {
                "version": FORMAT_VERSION,
                "suite": "BBOB" if ids[name] < FIRST_OWN_ID else "abcix",
                "function_id": ids[name],
                "function_name": name,
                "maximization": False,
                "algorithm": {"name": label, "info": f"abcix {__version__}"},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": scenarios,
            }
            yield f"{folder}/IOHprofiler_{stem}.json", json.dumps(meta).encode()


def export(store: str | os.PathLike[str], out: str | os.PathLike[str]) -> int:
    """Write the runs of the store's current spec into the empty folder `out`. Returns how many have finished."""
    target, runs = Folder(out), load(store)
    if target.is_file() or target.entries():
        raise InputError(f"{target.location} is not empty; name a new folder")
    if runs.empty:
        raise InputError(f"{store} has no finished run")
    negated = {case.function for study in Store(store).studies() for case in study.cases if is_negated(case)}
    runs["trace_error"] = [
        -trace if name in negated else trace for name, trace in runs[["function", "trace_error"]].to_numpy()
    ]
    finished, runs = len(runs), pd.concat([runs, _unfinished(Store(store), runs)], ignore_index=True)
    if runs["study"].nunique() > 1:  # one label may stand for other settings in each
        runs["algorithm"] = runs["study"] + ": " + runs["algorithm"]
    parts = [split_instance(name) for name in runs["function"]]
    runs = runs.assign(family=[name for name, _ in parts], instance=[instance or 1 for _, instance in parts])
    for name, data in _files(runs):
        target.write(name, data)
    return finished
