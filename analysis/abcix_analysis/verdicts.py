"""Our results against a paper's printed means and claims."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from abcix_analysis.comparison import outcomes
from abcix_analysis.describe import Array, listed
from abcix_analysis.results import Results
from abcix_analysis.statistics import mann_whitney
from abcix_analysis.traces import Traces, values_at
from abcix_experiments.plan import Case, Claim, Printed

FACTOR = 10
SOLVED = 1e-8
EARLY = 0.1  # the share of the budget at which "starts slower" is tested
VERDICTS = ("reproduced", "both solved", "better", "worse")


def verdict(printed: float, ours: float, low: float, high: float, errors: bool = True) -> str:
    """`low` and `high` are our interval; one run has none. `errors` is false for plain function values."""
    if math.isnan(ours):
        return "no runs"
    low, high = (ours, ours) if math.isnan(low) else (low, high)
    if min(low / FACTOR, low * FACTOR) <= printed <= max(high / FACTOR, high * FACTOR):
        return "reproduced"
    if errors and printed < SOLVED and ours < SOLVED:
        return "both solved"
    return "better" if ours < printed else "worse"


def verdicts(printed: Printed, cells: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    """A row for each printed mean. `labels` names the config that stands for each entry of the spec."""
    ours, rows = cells.set_index(["algorithm", "function", "dimension"]), []
    for mean in printed.means:
        cell = ours.loc[labels[mean.entry], mean.form, mean.dimension]
        interval = cell["mean_low"], cell["mean_high"]
        judged = verdict(mean.mean, cell["mean"], *interval, errors=cell["measure"] == "error")
        where = mean.table, mean.function, mean.algorithm
        rows.append(
            (
                *where,
                mean.mean,
                cell["mean"],
                judged,
                *interval,
                mean.form,
                mean.dimension,
                cell["runs"],
                labels[mean.entry],
            )
        )
    columns = ["table", "function", "algorithm", "printed", "ours", "verdict", "ours_low", "ours_high"]
    return pd.DataFrame(rows, columns=[*columns, "form", "dimension", "runs", "label"])


def _test(pairs: list[tuple[Array, Array]]) -> list[str]:
    """The outcome of each pair of samples. The tests of one claim form one family."""
    p, a12 = np.array([mann_whitney([ours], theirs) for ours, theirs in pairs])[:, :, 0].T
    return list(outcomes(pd.Series(p), pd.Series(a12), [range(len(p))])["outcome"])


def _beats(claim: Claim, results: Results, cases: list[Case]) -> tuple[str, str]:
    pairs = [
        (results.judged(claim.algorithm, case), results.judged(rival, case))
        for case in cases
        for rival in claim.against
    ]
    found = np.reshape(_test(pairs), (len(cases), -1))
    wins, losses = int((found == "better").all(axis=1).sum()), int((found == "worse").any(axis=1).sum())
    may_lose = 0 if claim.kind == "beats-or-ties" else len(cases) - claim.on
    finding = "contradicted" if losses > may_lose else "supported" if wins >= claim.on else "not supported"
    evidence = f"better on {wins}, tied on {len(cases) - wins - losses}, worse on {losses}"
    return ("no runs", "") if (found == "").any() else (finding, evidence)


def _overtakes(claim: Claim, results: Results, traces: Traces, cases: list[Case]) -> tuple[str, str]:
    pairs = []
    for case, rival in ((case, rival) for case in cases for rival in claim.against):
        both = [traces.of(label, case) for label in (claim.algorithm, rival)]
        if not all(both):
            return "no runs", ""
        early = np.array([EARLY * min(at[-1] for runs in both for at, _ in runs)])
        pairs.append((values_at(both[0], early)[:, 0], values_at(both[1], early)[:, 0]))
        pairs.append((results.judged(claim.algorithm, case), results.judged(rival, case)))
    found = _test(pairs)
    start, end = found[::2], found[1::2]
    evidence = f"at {EARLY:.0%} of the budget: {listed(start)}; at the end: {listed(end)}"
    if "better" in start or "worse" in end:
        return "contradicted", evidence
    return "supported" if {*start} == {"worse"} and {*end} == {"better"} else "not supported", evidence


def _wording(claim: Claim) -> str:
    rivals = listed(claim.against)
    if claim.kind == "overtakes":
        return f"On {listed(claim.functions)}, {claim.algorithm} starts slower than {rivals} and overtakes it"
    rest = " and ties the rest" if claim.kind == "beats-or-ties" else ""
    return f"{claim.algorithm} beats {rivals} on {claim.on} of {len(claim.functions)}{rest}"


def claims(printed: Printed, results: Results, traces: Traces) -> Iterator[dict[str, object]]:
    for claim in printed.claims:
        for dimension in results.dimensions:
            cases = [case for case in results.in_dimension(dimension) if case.function in claim.functions]
            overtakes = claim.kind == "overtakes"
            finding, evidence = (
                _overtakes(claim, results, traces, cases) if overtakes else _beats(claim, results, cases)
            )
            yield {
                "source": printed.title,
                "dimension": dimension,
                "claim": _wording(claim),
                "evidence": evidence,
                "finding": finding,
            }
