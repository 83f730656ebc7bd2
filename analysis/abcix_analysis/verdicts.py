"""Our results against a paper's printed means and claims."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from abcix_analysis.comparison import outcomes
from abcix_analysis.describe import Sample, counted, listed
from abcix_analysis.results import Results
from abcix_analysis.statistics import compare_samples
from abcix_analysis.traces import Traces, values_at
from abcix_experiments.spec.study import Case, Claim, Printed

FACTOR = 10
SOLVED = 1e-8
EARLY = 0.1  # the share of the budget at which "starts slower" is tested
VERDICTS = ("reproduced", "both solved", "better", "worse")


def verdict(printed: float, ours: float, low: float, high: float, margin: float | None = None) -> str:
    """`low` and `high` are our interval; one run has none. A `margin` marks plain values, which have no scale."""
    if math.isnan(ours):
        return "no runs"
    low, high = (ours, ours) if math.isnan(low) else (low, high)
    low, high = (low / FACTOR, high * FACTOR) if margin is None else (low - margin, high + margin)
    if low <= printed <= high:
        return "reproduced"
    if margin is None and printed < SOLVED and ours < SOLVED:
        return "both solved"
    return "better" if ours < printed else "worse"


def verdicts(printed: Printed, results: Results, cells: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    """A row for each printed mean. `labels` names the config that stands for each entry of the spec."""
    ours, rows = cells.set_index(["algorithm", "function", "dimension"]), []
    for mean in printed.means:
        cell = ours.loc[labels[mean.entry], mean.form, mean.dimension]
        interval = cell["mean_low"], cell["mean_high"]
        margin = None if cell["measure"] == "error" else mean.rounding + results.zero
        complete = cell["runs"] in (0, results.study.runs) and not cell["infeasible"]
        judged = verdict(mean.mean, cell["mean"], *interval, margin) if complete else "incomplete"
        where = mean.form, mean.dimension, cell["runs"], labels[mean.entry]
        rows.append((mean.table, mean.function, mean.algorithm, mean.mean, cell["mean"], judged, *interval, *where))
    columns = ["table", "function", "algorithm", "printed", "ours", "verdict", "ours_low", "ours_high"]
    return pd.DataFrame(rows, columns=[*columns, "form", "dimension", "runs", "label"])


def _test(pairs: list[tuple[Sample, Sample, float]]) -> list[str]:
    """The outcome of each pair of samples, at its tolerance. The tests of one claim form one family."""
    p, a12 = np.array([compare_samples([ours], theirs, tolerance) for ours, theirs, tolerance in pairs])[:, :, 0].T
    is_open = pd.Series([bool(ours.missing or theirs.missing) for ours, theirs, _ in pairs])
    return list(outcomes(pd.Series(p), pd.Series(a12), is_open, [range(len(p))])["outcome"])


def _at_the_end(claim: Claim, results: Results, case: Case, rival: str) -> tuple[Sample, Sample, float]:
    return results.judged(claim.algorithm, case), results.judged(rival, case), results.tolerance(case)


def _beats(claim: Claim, results: Results, cases: list[Case]) -> tuple[str, str]:
    pairs = [_at_the_end(claim, results, case, rival) for case in cases for rival in claim.against]
    found, needed = np.reshape(_test(pairs), (len(cases), -1)), min(claim.on, len(cases))
    wins, losses = int((found == "better").all(axis=1).sum()), int((found == "worse").any(axis=1).sum())
    may_lose = 0 if claim.kind == "beats-or-ties" else len(cases) - needed
    finding = "contradicted" if losses > may_lose else "supported" if wins >= needed else "not supported"
    evidence = f"better on {wins}, tied on {len(cases) - wins - losses}, worse on {losses}"
    return ("incomplete", "runs are missing") if (found == "").any() else (finding, evidence)


def _overtakes(claim: Claim, results: Results, traces: Traces, cases: list[Case]) -> tuple[str, str]:
    pairs = []
    for case, rival in itertools.product(cases, claim.against):
        both = [traces.of(label, case) for label in (claim.algorithm, rival)]
        if not all(both):
            return "no runs", ""
        ours, theirs, tolerance = _at_the_end(claim, results, case, rival)
        both[1] = [traces.by_run(rival, case)[run] for run in results.run_numbers(rival, case)] or both[1]
        if ours.failed:  # as the last of all, they would pass for a slow start
            return "not supported", f"{counted(ours.failed, 'run')} of {claim.algorithm} failed"
        early = np.array([EARLY * min(at[-1] for runs in both for at, _ in runs)])
        first, second = (values_at(runs, early)[:, 0] for runs in both)
        pairs += [(ours._replace(values=first), theirs._replace(values=second), tolerance), (ours, theirs, tolerance)]
    found = _test(pairs)
    if "" in found:
        return "incomplete", "runs are missing"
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


def _groups(claim: Claim, results: Results) -> list[list[Case]]:
    """The claim's cases for each dimension. A function that has only one dimension counts in every group."""
    cases = [case for case in results.cases if case.function in claim.functions]
    sizes = Counter(case.function for case in cases)
    fixed, free = ([case for case in cases if (sizes[case.function] == 1) == one] for one in (True, False))
    dimensions = dict.fromkeys(case.dimension for case in free)
    return [[case for case in free if case.dimension == dimension] + fixed for dimension in dimensions] or [fixed]


def _judge(claim: Claim, results: Results, traces: Traces, cases: list[Case]) -> tuple[str, str]:
    pairs = list(itertools.product(cases, claim.against))
    if not all(results.equal_budgets(claim.algorithm, rival, case.dimension) for case, rival in pairs):
        return "not judged", "the budgets differ"
    return _overtakes(claim, results, traces, cases) if claim.kind == "overtakes" else _beats(claim, results, cases)


def claims(printed: Printed, results: Results, traces: Traces) -> Iterator[dict[str, object]]:
    for claim in printed.claims:
        for cases in _groups(claim, results):
            finding, evidence = _judge(claim, results, traces, cases)
            yield {
                "source": printed.title,
                "dimension": cases[0].dimension,
                "claim": _wording(claim),
                "evidence": evidence,
                "finding": finding,
            }
