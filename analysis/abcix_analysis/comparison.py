"""Algorithms side by side: cell by cell, and ranked across functions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from abcix_analysis.describe import mean_and_sd, median
from abcix_analysis.results import Results
from abcix_analysis.statistics import ALPHA, Friedman, friedman, holm, mann_whitney, mean_intervals
from abcix_core.suites import split_instance
from abcix_experiments.plan import Case

SIGNS = {"better": "+", "tie": "=", "worse": "−"}


def outcomes(p: pd.Series, a12: pd.Series, families: Iterable[Sequence[int]]) -> pd.DataFrame:
    """Holm's correction within each family of rows, and what each test then says."""
    adjusted = p.to_numpy(np.float64, copy=True)
    for family in families:
        adjusted[family] = holm(adjusted[family])
    outcome = np.select([np.isnan(adjusted), adjusted >= ALPHA, a12 > 0.5], ["", "tie", "better"], "worse")
    return pd.DataFrame({"p_holm": adjusted, "outcome": outcome}, index=p.index)


def _case_rows(results: Results, case: Case) -> pd.DataFrame:
    samples = [results.sample(label, case) for label in results.labels]
    judged = [results.judged(label, case) for label in results.labels]
    baseline = results.labels.index(results.baseline)
    p, a12 = mann_whitney(judged, judged[baseline])
    p[baseline] = a12[baseline] = np.nan
    means, sds = zip(*map(mean_and_sd, samples), strict=True)
    low, high = mean_intervals(samples).T
    best, target = results.best_labels(case), results.study.target
    return pd.DataFrame(
        {
            "function": case.function,
            "dimension": case.dimension,
            "algorithm": results.labels,
            "measure": "value" if case.optimum is None else "error",
            "runs": [len(sample) for sample in samples],
            "mean": means,
            "sd": sds,
            "mean_low": low,
            "mean_high": high,
            "median": [median(sample) for sample in samples],
            "success": [np.mean(s <= target) if len(s) and case.optimum is not None else np.nan for s in samples],
            "best": [label in best for label in results.labels],
            "p": p,
            "a12": a12,
        }
    )


def compare(results: Results) -> pd.DataFrame:
    """One row for each cell. An algorithm's tests in one dimension form one family."""
    cells = pd.concat([_case_rows(results, case) for case in results.cases], ignore_index=True)
    return cells.join(outcomes(cells["p"], cells["a12"], cells.groupby(["algorithm", "dimension"]).indices.values()))


@dataclass(frozen=True)
class Ranking:
    scope: str
    test: Friedman
    ranks: pd.Series  # mean rank by label, best first
    gap: float  # see `Friedman.separating_gap`

    @property
    def leaders(self) -> list[str]:
        return list(self.ranks.index[self.ranks == self.ranks.iloc[0]])

    @property
    def behind(self) -> list[str]:
        """Those that the leader beats significantly."""
        return list(self.ranks.index[self.ranks - self.ranks.iloc[0] > self.gap])


def _rank(results: Results, scope: str, cases: Sequence[Case]) -> Ranking | None:
    started = set(results.rows["algorithm"].unique())
    columns = [n for n, label in enumerate(results.labels) if label in started]
    blocks: dict[str, list[object]] = {}
    for case in cases:
        means = results.judged_means[case][columns]
        if not np.isnan(means).any():
            blocks.setdefault(split_instance(case.function)[0], []).append(rankdata(means))
    if len(columns) < 2 or not blocks:
        return None
    # The dimensions and instances of one function are not independent evidence, so they share a block.
    test = friedman(np.array([np.mean(np.array(ranks), axis=0) for ranks in blocks.values()]))
    ranks = pd.Series(test.mean_ranks, [results.labels[n] for n in columns]).sort_index().sort_values(kind="stable")
    return Ranking(scope, test, ranks, test.separating_gap)


def rankings(results: Results) -> list[Ranking]:
    """Over all dimensions first, then for each. A function counts once every algorithm has a run on it."""
    scopes = {f"D = {dimension}": results.in_dimension(dimension) for dimension in results.dimensions}
    if len(scopes) > 1:
        scopes = {"All dimensions": results.cases, **scopes}
    return [ranking for scope, cases in scopes.items() if (ranking := _rank(results, scope, cases))]
