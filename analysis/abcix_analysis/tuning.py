"""How tuning sees a run, the test of its winner on the held-out problems, and which settings mattered."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from abcix_analysis.describe import Array, counted, level
from abcix_analysis.results import Results
from abcix_analysis.statistics import ALPHA, LARGEST, holm
from abcix_experiments.spec.study import Case, Tuning

SPARE_CANDIDATES = 10  # beyond the terms of the regression


def outcomes(results: Results, label: str, case: Case) -> Array:
    """One for each planned run, in their order. Lower is better, and an unfinished or infeasible run is the worst.

    Of runs that end at their target, the one with fewer evaluations is the better.
    """
    values = results.judged(label, case).values.clip(-LARGEST, LARGEST)
    if results.study.stop_at_target and case.optimum is not None:
        values = np.where(values <= results.study.target, -1.0 / results.evaluations(label, case), values)
    every = np.full(results.study.runs, math.inf)
    every[np.array(results.run_numbers(label, case), int) - 1] = values
    return every


class Trial(NamedTuple):
    chance: float  # that a run of the winner beats one of the default on the same problem. Ties count half
    p: float


def paired_test(pairs: list[tuple[Array, Array]]) -> Trial:
    """Each pair is a problem's outcomes of the winner and of the default, seed by seed.

    Runs are ranked within their problem. Wilcoxon's signed-rank test then takes the two ranks of each seed.
    """
    ranks = [stats.rankdata(np.concatenate(pair)).reshape(2, -1) for pair in pairs]
    gains = np.concatenate([default - winner for winner, default in ranks])
    chance = 0.5 + float(gains.mean()) / (2 * ranks[0].shape[1])
    if not gains.any():
        return Trial(chance, 1.0)
    ahead, behind = (float(stats.wilcoxon(gains, alternative=side).pvalue) for side in ("greater", "less"))
    return Trial(chance, min(1.0, 2 * (ahead if chance > 0.5 else behind)) if chance != 0.5 else 1.0)


def verdict(results: Results) -> tuple[str, str]:
    """The answer, and its grounds."""
    default, winner = results.labels
    if missing := sum(results.missing(label, case) for label in results.labels for case in results.cases):
        return f"Whether tuning gained anything is open: {counted(missing, 'run')} of the test did not finish.", ""
    pairs = []
    for case in results.cases:
        both = np.concatenate([outcomes(results, label, case) for label in (winner, default)])
        ours, theirs = np.split(level(both, tolerance) if (tolerance := results.tolerance(case)) else both, 2)
        pairs.append((ours, theirs))
    chance, p = paired_test(pairs)
    where = f"on {counted(len(pairs), 'held-out problem')}"
    if p >= ALPHA:
        answer = f"Tuning gained nothing: {where}, the winner is not significantly better than the default."
    elif chance > 0.5:
        answer = f"Tuning helped: {where}, the winner is significantly better than the default."
    else:
        answer = f"Tuning gained nothing: {where}, the winner is significantly worse than the default."
    return answer, (
        f"A run of the winner beats a run of the default with a chance of {chance:.0%} (p = {p:.2g}, signed-rank "
        f"test over {counted(results.study.runs, 'seed')} on each problem)."
    )


def _terms(tuning: Tuning, name: str) -> Array:
    """A column for each choice, or for each power of the value's rank up to the third. 0 where it has no effect."""
    values = np.array([each.values.get(name) for each in tuning.candidates], object)
    having = np.array([name in each.values for each in tuning.candidates])
    if tuning.scales[name] == "choice":
        columns = [values[having] == choice for choice in dict.fromkeys(values[having])]
    else:
        ranks = stats.rankdata(values[having].astype(float)) / len(values)
        columns = [ranks, ranks**2, ranks**3]
    terms = np.zeros((len(values), len(columns)))
    if having.any():
        terms[having] = np.transpose(columns) - np.mean(columns, axis=1)
    return terms


class Importance(NamedTuple):
    share: float  # of the variance of the scores, beyond what chance explains
    p: float  # after Holm's correction


def importance(tuning: Tuning) -> dict[str, Importance]:
    """What each setting adds to an additive regression of the first scores on all others, by the F-test."""
    scores = np.array([each.first_score for each in tuning.candidates])
    terms = {name: _terms(tuning, name) for name in tuning.scales}

    def fit(without: str) -> tuple[float, int]:
        design = np.column_stack([np.ones(len(scores)), *(each for name, each in terms.items() if name != without)])
        weights, _, rank, _ = np.linalg.lstsq(design, scores, rcond=1e-9)
        return float(np.sum((scores - design @ weights) ** 2)), len(scores) - int(rank)

    residual, freedom = fit("")
    if freedom < SPARE_CANDIDATES or np.ptp(scores) < 1e-12:
        return {}
    noise, shares, p = max(residual / freedom, 1e-24), [], []
    for name in terms:
        gain, count = np.subtract(fit(name), (residual, freedom))
        shares.append(max(0.0, gain - count * noise) / (len(scores) * float(scores.var())))
        p.append(stats.f.sf(gain / (count * noise), count, freedom) if count else 1.0)
    return {
        name: Importance(share, float(each)) for name, share, each in zip(terms, shares, holm(np.array(p)), strict=True)
    }
