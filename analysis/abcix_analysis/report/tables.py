"""The comparison and its statistics, laid out for readers."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from abcix_analysis.comparison import SIGNS, Ranking
from abcix_analysis.describe import listed, number, with_spread
from abcix_analysis.report.blocks import Bold, Table
from abcix_analysis.results import Results

MOST_PAIRS = 12  # algorithms; with more, each is compared with the leader only


def brief(value: float, form: str = ".2g") -> str:
    return "" if math.isnan(value) else format(value, form)


def interval(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"{number(low)} to {number(high)}"


def totals(outcomes: pd.Series) -> str:
    counts = outcomes.value_counts()
    return " / ".join(str(counts.get(outcome, 0)) for outcome in SIGNS)


def comparison_table(results: Results, cells: pd.DataFrame, dimension: int, shown: Sequence[str]) -> Table:
    rows, visible = [], cells[cells["algorithm"].isin(shown)]
    for function, group in visible.groupby("function", sort=False):
        means, medians = [], []
        for cell in group.itertuples():
            text = f"{with_spread(cell.mean, cell.sd)} {SIGNS.get(cell.outcome, '')}".strip()
            means.append(Bold(text) if cell.best else text)
            details = [
                number(cell.median),
                brief(cell.success, ".0%"),
                f"n = {cell.runs}" * (cell.runs < results.study.runs),
            ]
            medians.append(", ".join(filter(None, details)))
        name = function + " (value)" * (group["measure"].iloc[0] == "value")
        rows += [[name, "mean ± sd", *means], ["", "median, success", *medians]]
    note = f"Bold: the lowest mean. Success: runs that end at or below {results.study.target:g}."
    if len(results.labels) > 1:
        scores = (totals(visible.loc[visible["algorithm"] == label, "outcome"]) for label in shown)
        rows.append(
            [
                "total",
                "+ / = / −",
                *("baseline" if a == results.baseline else s for a, s in zip(shown, scores, strict=True)),
            ]
        )
        note += f" +, =, −: better than, tied with, worse than {results.baseline}."
    note += f" Errors up to {results.zero:g} count as 0 for bold and signs."
    title = f"Final error, D = {dimension}"
    return Table(f"comparison-d{dimension}", title, cells, ["function", "", *shown], rows, note, text_columns=2)


def tests_table(results: Results, cells: pd.DataFrame, dimension: int) -> Table:
    header = ["function", "algorithm", "mean", "95% interval", "p", "Holm p", "A12", "outcome"]
    rows = [
        [
            c.function,
            c.algorithm,
            number(c.mean),
            interval(c.mean_low, c.mean_high),
            brief(c.p),
            brief(c.p_holm),
            brief(c.a12, ".2f"),
            c.outcome,
        ]
        for c in cells.itertuples()
    ]
    data = cells[
        ["function", "dimension", "algorithm", "mean", "mean_low", "mean_high", "p", "p_holm", "a12", "outcome"]
    ]
    note = (
        f"Two-sided Mann-Whitney tests against {results.baseline}, with Holm's correction over each algorithm's "
        "functions, at 5%. "
        "A12 is the chance that a run beats a run of the baseline. Intervals are percentile bootstraps of the mean."
    )
    title = f"Tests and intervals, D = {dimension}"
    return Table(f"tests-d{dimension}", title, data, header, rows, note, folded=True, text_columns=2)


def overview_table(results: Results, cells: pd.DataFrame, ranking: Ranking) -> Table:
    sole = cells[cells["best"] & (cells.groupby(["function", "dimension"])["best"].transform("sum") == 1)]
    places: dict[str, list[str]] = {}
    for (label, function), group in sole.groupby(["algorithm", "function"], sort=False):
        everywhere = len(group) == len(results.dimensions)
        places.setdefault(label, []).append(
            function + ("" if everywhere else f" (D = {', '.join(map(str, group['dimension']))})")
        )
    scores = cells.groupby("algorithm")["outcome"].agg(totals)
    data = pd.DataFrame({"algorithm": ranking.ranks.index, "mean_rank": ranking.ranks.to_numpy()})
    data["better_tie_worse"] = data["algorithm"].map(scores).where(data["algorithm"] != results.baseline, "baseline")
    data["alone_best_on"] = [listed(places.get(label, []), 13) for label in data["algorithm"]]
    rows = [[a, where, f"{rank:.2f}", score] for a, rank, score, where in data.itertuples(index=False)]
    header = ["algorithm", "has the lowest mean, alone, on", "mean rank", "+ / = / −"]
    note = f"+ / = / −: cases on which it is significantly better than, tied with, and worse than {results.baseline}."
    return Table("overview", "Who is best, and where", data, header, rows, note, text_columns=2, most_rows=12)


def ranks_table(rankings: Sequence[Ranking]) -> Table:
    records = []
    for ranking in rankings:
        test, ranks = ranking.test, ranking.ranks
        first, second = np.triu_indices(len(ranks), 1)
        if len(ranks) > MOST_PAIRS:
            first, second = first[first == 0], second[first == 0]
        ahead, behind = ranks.to_numpy()[first], ranks.to_numpy()[second]
        pairs = {
            "scope": ranking.scope,
            "algorithm": ranks.index[first],
            "other": ranks.index[second],
            "mean_rank": ahead,
            "other_mean_rank": behind,
            "friedman_p": test.p,
            "critical_difference": test.critical_difference,
            "nemenyi_p": test.nemenyi(behind - ahead),
            "outcome": np.where(behind - ahead > ranking.gap, "better", "tie"),
        }
        records.append(pd.DataFrame(pairs))
    data = pd.concat(records, ignore_index=True)
    header = ["scope", "algorithm", "against", "mean ranks", "Friedman p", "Nemenyi p", "outcome"]
    rows = [
        [
            r.scope,
            r.algorithm,
            r.other,
            f"{r.mean_rank:.2f}, {r.other_mean_rank:.2f}",
            brief(r.friedman_p),
            brief(r.nemenyi_p),
            r.outcome,
        ]
        for r in data.itertuples()
    ]
    note = "A pair differs when both tests reject at 5%. For two algorithms, Friedman's test is the exact sign test."
    return Table("ranks", "Friedman and Nemenyi tests", data, header, rows, note, folded=True, text_columns=3)
