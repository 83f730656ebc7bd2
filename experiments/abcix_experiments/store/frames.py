"""The runs of the current plan as DataFrames, under the plan's labels."""

import json
import os
import warnings
from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from abcix_experiments.spec.study import Study
from abcix_experiments.store.reader import Store
from abcix_experiments.store.schema import RUNS

KEYS = ["algorithm", "function", "dimension"]


def read_rows(store: Store, columns: Sequence[str] = RUNS.names) -> pd.DataFrame:
    """Every stored run, with its `cell` in place of the names that it was stored under."""
    wanted = list(dict.fromkeys(["run_id", "run", *(name for name in columns if name not in KEYS)]))
    rows = pa.concat_tables([RUNS.empty_table().select(wanted), *store.tables(wanted)]).to_pandas()
    rows["cell"] = rows["run_id"].str.replace(r"-\d+$", "", regex=True)
    return rows


def study_rows(rows: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The study's rows, in the order of its spec. A run that two labels share appears under both."""
    cells = pd.DataFrame(
        [(cell.id, cell.config.label, cell.case.function, cell.case.dimension) for cell in study.cells()],
        columns=["cell", *KEYS],
    )
    chosen = cells.reset_index().merge(rows[rows["run"] <= study.runs].astype({"cell": cells["cell"].dtype}))
    return chosen.sort_values(["index", "run"], ignore_index=True).drop(columns="index")


def load(store: str | os.PathLike[str]) -> pd.DataFrame:
    """The finished runs of the store's current spec, one row each.

    Args:
        store: A folder, or a URI such as s3://bucket/name.

    Returns:
        The store's columns, one for each setting, and `study`, the name of the spec.

    >>> abcix.load("results").groupby("algorithm").size().to_dict()
    {'abc': 3, 'abc-ix': 3}
    """
    opened = Store(store)
    studies, rows = opened.studies(), read_rows(opened)
    for name in sorted(opened.damaged):
        warnings.warn(f"skipped the damaged file {opened.folder.show(name)}; run the spec again", stacklevel=2)
    runs = pd.concat([study_rows(rows, study).assign(study=study.name) for study in studies], ignore_index=True)
    distinct = runs["settings"].unique()
    settings = pd.DataFrame([json.loads(text) for text in distinct], index=distinct)
    columns = [*RUNS.names, "study"]
    return runs[columns].join(settings.rename(columns={name: f"{name}_setting" for name in columns}), on="settings")
