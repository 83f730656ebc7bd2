"""A store as the result files that the CEC competitions ask for."""

import os
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from abcix_analysis.traces import values_at
from abcix_core.errors import InputError
from abcix_core.problems.catalogue import protocol_of, suite_of
from abcix_experiments.store.folder import Folder
from abcix_experiments.store.frames import load
from abcix_experiments.store.reader import Store
from abcix_experiments.store.status import status


def _files(runs: pd.DataFrame) -> Iterator[tuple[str, bytes]]:
    several = runs["study"].nunique() > 1
    for (study, label, function, dimension), cell in runs.groupby(["study", "algorithm", "function", "dimension"]):
        protocol = protocol_of(function)
        if not (protocol and protocol.checkpoints):
            raise InputError(f"{function} is not of a CEC suite, so it has no competition file")
        budget, traces = (
            int(cell["budget"].iloc[0]),
            list(zip(cell["trace_evaluations"], cell["trace_error"], strict=True)),
        )
        errors = values_at(traces, np.array(protocol.checkpoints(budget, dimension))).T
        rows = [[repr(float(error)) for error in row] for row in np.where(errors <= protocol.target, 0.0, errors)]
        if protocol.times_runs:
            hits = (at[error <= protocol.target] for at, error in traces)
            rows.append([str(at[0] if len(at) else budget) for at in hits])
        name = re.sub(r"[^\w.=+-]+", "-", f"{study}-{label}" if several else label).strip(".-")[:150] or "x"
        text = "".join("\t".join(row) + "\n" for row in rows)
        yield f"{suite_of(function)}/{name}_{function.rpartition('-f')[2]}_{dimension}.txt", text.encode()


def export_competition(store: str | os.PathLike[str], out: str | os.PathLike[str]) -> int:
    """Write SUITE/NAME_FUNCTION_D.txt into the empty folder `out`. Returns the number of runs."""
    target, runs = Folder(out), load(store)
    if target.is_file() or target.entries():
        raise InputError(f"{target.location} is not empty; name a new folder")
    if (missing := status(Store(store)).missing) or runs.empty:
        raise InputError(f"{missing:,} runs of {store} have not finished, and the files have no way to say so")
    files = list(_files(runs))
    if len(dict(files)) < len(files):
        raise InputError("two labels give one file name; choose labels of letters and digits")
    for name, data in files:
        target.write(name, data)
    return len(runs)
