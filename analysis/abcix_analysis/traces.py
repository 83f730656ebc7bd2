"""The traces of the algorithms that are drawn. Those of the others are never held in memory."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abcix_analysis.describe import Array
from abcix_analysis.results import Results, is_negated
from abcix_experiments.identity import split_run_id
from abcix_experiments.spec.study import Case
from abcix_experiments.store.reader import Store

TARGETS = 10.0 ** np.linspace(2, -8, 51)  # COCO's

Trace = tuple[Array, Array]  # evaluations, and a quantity at each
UNFINISHED: Trace = np.ones(1), np.full(1, np.inf)


def _lists(column: Any) -> list[Array]:
    lists = column.combine_chunks()
    return np.split(lists.flatten().to_numpy(), np.cumsum(lists.value_lengths().to_numpy())[:-1])


class Traces:
    def __init__(
        self,
        store: Store,
        results: Results,
        labels: Sequence[str],
        columns: tuple[str, str] = ("trace_evaluations", "trace_error"),
    ) -> None:
        self._store, self._runs, self._columns = store, results.study.runs, columns
        self.labels = list(labels)
        self._ids = {(c.config.label, c.case): c.id for c in results.study.cells() if c.config.label in labels}

    @functools.cached_property
    def _by_cell(self) -> dict[str, dict[int, Trace]]:
        found: dict[str, dict[int, Trace]] = {cell: {} for cell in self._ids.values()}
        wanted = pa.array(list(found))
        for table in self._store.tables(["run_id", *self._columns]):
            table = table.filter(pc.is_in(pc.replace_substring_regex(table["run_id"], r"-\d+$", ""), wanted))
            ids = map(split_run_id, table["run_id"].to_pylist())
            for (cell, run), at, values in zip(ids, *(_lists(table[name]) for name in self._columns), strict=False):
                if run <= self._runs and len(at):
                    found[cell][run] = at, values
        return found

    def load(self) -> None:
        _ = self._by_cell

    def by_run(self, label: str, case: Case) -> dict[int, Trace]:
        traces = self._by_cell[self._ids[label, case]]
        if is_negated(case) and self._columns[1] == "trace_error":
            return {run: (at, -values) for run, (at, values) in traces.items()}
        return traces

    def of(self, label: str, case: Case) -> list[Trace]:
        return list(self.by_run(label, case).values())

    def planned(self, label: str, case: Case) -> list[Trace]:
        """One for each planned run. An unfinished run stays at inf."""
        finished = self.of(label, case)
        return [*finished, *[UNFINISHED] * (self._runs - len(finished))]


def values_at(traces: Sequence[Trace], grid: Array) -> Array:
    """A row for each run. NaN counts as inf."""
    steps = np.array([values[(np.searchsorted(at, grid, "right") - 1).clip(0)] for at, values in traces])
    return np.where(np.isnan(steps), np.inf, steps)


def runtimes(traces: Sequence[Trace], targets: Array = TARGETS) -> Array:
    """Evaluations until each target was hit, a row for each run; inf for never."""
    hits = [np.append(at, np.inf)[np.searchsorted(-np.fmin(errors, np.inf), -targets)] for at, errors in traces]
    return np.array(hits).reshape(-1, len(targets))


def targets_of(results: Results) -> Array:
    """COCO's. A run that is stopped at the spec's target could hit a lower one only by chance."""
    if not results.study.stop_at_target:
        return TARGETS
    above = TARGETS[results.study.target * (1 - 1e-9) <= TARGETS]
    return np.maximum(above, results.study.target) if len(above) else np.array([results.study.target])
