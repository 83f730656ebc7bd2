"""A store in the format of IOHprofiler, which IOHanalyzer and iohinspector read."""

import json
import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from abcix_analysis.report.blocks import slug
from abcix_core import __version__
from abcix_core.errors import InputError
from abcix_core.settings import is_reference
from abcix_core.suites import Bbob, find_builtin, split_instance
from abcix_experiments.store.folder import Folder
from abcix_experiments.store.frames import load

FORMAT_VERSION = "0.3.18"  # of IOHexperimenter's logger, whose layout this is
FIRST_OWN_ID = 101  # BBOB functions keep their numbers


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


def _files(runs: pd.DataFrame) -> Iterator[tuple[str, bytes]]:
    found = {name: None if is_reference(name) else find_builtin(name) for name in runs["family"].unique()}
    ids = {name: f.number if isinstance(f, Bbob) else FIRST_OWN_ID + n for n, (name, f) in enumerate(found.items())}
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
                "suite": "BBOB" if isinstance(found[name], Bbob) else "abcix",
                "function_id": ids[name],
                "function_name": name,
                "maximization": False,
                "algorithm": {"name": label, "info": f"abcix {__version__}"},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": scenarios,
            }
            yield f"{folder}/IOHprofiler_{stem}.json", json.dumps(meta).encode()


def export(store: str | os.PathLike[str], out: str | os.PathLike[str]) -> int:
    """Write the runs of the store's current spec into the empty folder `out`. Returns their number."""
    target, runs = Folder(out), load(store)
    if target.is_file() or target.entries():
        raise InputError(f"{target.location} is not empty; name a new folder")
    if runs.empty:
        raise InputError(f"{store} has no finished run")
    if runs["study"].nunique() > 1:  # one label may stand for other settings in each
        runs["algorithm"] = runs["study"] + ": " + runs["algorithm"]
    parts = [split_instance(name) for name in runs["function"]]
    runs = runs.assign(family=[name for name, _ in parts], instance=[instance or 1 for _, instance in parts])
    for name, data in _files(runs):
        target.write(name, data)
    return len(runs)
