"""Algorithms side by side: cell by cell, and ranked across functions."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abcix_analysis.describe import mean_and_sd, median
from abcix_analysis.results import Results
from abcix_analysis.statistics import ALPHA, Friedman, compare_samples, friedman, holm, mean_intervals
from abcix_core.names import split_instance
from abcix_experiments.spec.study import Case

SIGNS = {"better": "+", "tie": "=", "worse": "−"}


def outcomes(p: pd.Series, a12: pd.Series, is_open: pd.Series, families: Iterable[Sequence[int]]) -> pd.DataFrame:
    """Holm's correction within each family of rows, and what each test then says. An open test is never a tie."""
    adjusted = p.to_numpy(np.float64, copy=True)
    for family in families:
        adjusted[family] = holm(adjusted[family])
    undecided = np.isnan(adjusted) | (is_open & (adjusted >= ALPHA))
    outcome = np.select([undecided, adjusted >= ALPHA, a12 > 0.5], ["", "tie", "better"], "worse")
    return pd.DataFrame({"p_holm": adjusted, "outcome": outcome}, index=p.index)


def _case_rows(results: Results, case: Case) -> pd.DataFrame:
    labels, study = results.labels, results.study
    samples = [results.sample(label, case) for label in labels]
    judged = [results.judged(label, case) for label in labels]
    planned = [results.planned_sample(label, case) for label in labels]
    baseline = judged[labels.index(results.baseline)]
    p, a12 = compare_samples(judged, baseline, results.tolerance(case))
    untested = ~pd.Index(labels).isin(set(results.comparable[case.dimension]) - {results.baseline})
    p[untested] = a12[untested] = np.nan
    means, sds = zip(*map(mean_and_sd, samples), strict=True)
    low, high = mean_intervals(samples).T
    best = results.best_labels(case)
    return pd.DataFrame(
        {
            "function": case.function,
            "dimension": case.dimension,
            "algorithm": labels,
            "measure": "value" if case.optimum is None else "error",
            "runs": [len(sample) for sample in samples],
            "failed": [results.failed(label, case) - results.infeasible(label, case) for label in labels],
            "infeasible": [results.infeasible(label, case) for label in labels],
            "feasible": [results.feasible_share(label, case) for label in labels],
            "missing": [each.missing for each in judged],
            "budget": pd.array([results.budget(label, case) for label in labels], "Int64"),
            "published": [label in results.rivals for label in labels],
            "mean": means,
            "sd": sds,
            "mean_low": low,
            "mean_high": high,
            "median": [*map(median, planned)],
            "success": np.nan
            if case.optimum is None
            else [np.mean(s <= study.target) if len(s) else np.nan for s in planned],
            "best": [label in best for label in labels],
            "p": p,
            "a12": a12,
            "open": [bool(each.missing or baseline.missing) for each in judged],
        }
    )


def compare(results: Results) -> pd.DataFrame:
    """One row for each cell. An algorithm's tests in one dimension form one family."""
    cells = pd.concat([_case_rows(results, case) for case in results.cases], ignore_index=True)
    families = cells.groupby(["algorithm", "dimension"]).indices.values()
    return cells.join(outcomes(cells["p"], cells["a12"], cells.pop("open"), families))


@dataclass(frozen=True)
class Ranking:
    scope: str
    test: Friedman
    ranks: pd.Series  # mean rank by label, best first
    gap: float  # see `Friedman.separating_gap`
    missing: int  # runs. While there are any, the ranks are provisional and separate nothing

    @property
    def leaders(self) -> list[str]:
        return list(self.ranks.index[self.ranks == self.ranks.iloc[0]])

    @property
    def behind(self) -> list[str]:
        """Those that the leader beats significantly."""
        return list(self.ranks.index[self.ranks - self.ranks.iloc[0] > self.gap])


def rank(results: Results, scope: str, cases: Sequence[Case]) -> Ranking | None:
    peers = set.intersection(*(set(results.peers[dimension]) for dimension in {case.dimension for case in cases}))
    labels = [label for label in results.labels if label in peers]
    if len(labels) < 2:
        return None
    blocks: dict[str, list[object]] = {}
    for case in cases:
        blocks.setdefault(split_instance(case.function)[0], []).append(results.ranks(case, labels))
    # The dimensions and instances of one function are not independent evidence, so they share a block.
    test = friedman(np.array([np.mean(np.array(ranks), axis=0) for ranks in blocks.values()]))
    ranks = pd.Series(test.mean_ranks, labels).sort_index().sort_values(kind="stable")
    missing = sum(results.missing(label, case) for case in cases for label in labels)
    return Ranking(scope, test, ranks, math.inf if missing else test.separating_gap, missing)


def rankings(results: Results) -> list[Ranking]:
    """Over all dimensions first, then for each. Only algorithms with the baseline's budget are ranked."""
    scopes = {f"D = {dimension}": results.in_dimension(dimension) for dimension in results.dimensions}
    if len(scopes) > 1:
        scopes = {"All dimensions": results.cases, **({} if results.fixed_dimensions else scopes)}
    return [ranking for scope, cases in scopes.items() if (ranking := rank(results, scope, cases))]
