"""How tuning sees a run, and the test of its winner on the problems that were held out."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from abcix_analysis.describe import Array, counted, level
from abcix_analysis.results import Results
from abcix_analysis.statistics import ALPHA, LARGEST
from abcix_experiments.spec.study import Case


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
