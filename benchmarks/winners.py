"""Our jSO and L-SRTDE against their authors' own runs on CEC 2017. Usage: winners.py STORE AUTHORS.csv..."""

import math
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy import stats

import abcix
from abcix_analysis.statistics import holm
from abcix_core.problems.cec.files import verified
from abcix_core.problems.cec.function import Component, Function, score
from abcix_core.problems.cec.suites import CEC_2017
from abcix_core.problems.problem import Formula, Problem, cube

AUTHORS = {"jso": "jSO", "l-srtde": "L-SRTDE"}
RUNS = 51
WITH_HYBRIDS = {
    **{number: (recipe,) for number, recipe in enumerate(CEC_2017["hybrid"], 11)},
    **dict(enumerate(CEC_2017["composition"][-2:], 29)),
}


def rounded(errors: pd.Series) -> np.ndarray:
    if errors.empty or errors.isna().any():
        raise ValueError("some runs have no result")
    return np.array([float(f"{error:.2e}") if error > 1e-8 else 0.0 for error in errors])


def in_extended_precision(number: int, dimension: int) -> Problem | None:
    """The function if ceil(share * D) is taken of the exact product. None if it is then not defined."""
    components: list[Component] = []
    for each in WITH_HYBRIDS[number]:
        sizes = [math.ceil(Fraction(share) * dimension) for _, share in each.shares]
        if sum(sizes[:-1]) >= dimension:
            return None  # the pieces run past the end of the point
        shares = tuple((f, (size - 0.5) / dimension) for (f, _), size in zip(each.shares, sizes, strict=True))
        components.append(replace(each, shares=shares))
    files, optimum = verified(2017, number, dimension, len(components), shuffled=True), 100.0 * number
    formula = Formula(score, Function(tuple(components), files, optimum).data, len(components) * dimension**2)
    made = Problem(f"cec2017-f{number}", cube(100, dimension), optimum, formula)
    return made if math.isfinite(made(np.zeros(dimension))) else None  # Schaffer's F7 on one coordinate is 0 / 0


def split_as_the_authors(errors: dict[str, pd.Series], dimension: int) -> dict[str, pd.Series]:
    """L-SRTDE's errors, with the hybrids run again. Those that are not defined are left out."""
    errors = dict(errors)
    for number in WITH_HYBRIDS:
        del errors[f"cec2017-f{number}"]
        if made := in_extended_precision(number, dimension):
            runs = (abcix.minimize(made, None, "l-srtde", evaluations=10_000 * dimension, seed=s) for s in range(RUNS))
            errors[made.name] = pd.Series([run.fun - 100 * number for run in runs])
    return errors


def differing(ours: dict[str, pd.Series], theirs: pd.DataFrame) -> str:
    """The functions on which Mann-Whitney's test rejects, after Holm's correction."""
    pairs = {f: (rounded(errors), rounded(theirs.error[theirs.function == f])) for f, errors in ours.items()}
    p = np.nan_to_num([stats.mannwhitneyu(*pair).pvalue for pair in pairs.values()], nan=1.0)
    found = [
        f"\n  {f}: our median is {np.median(pair[0]):g}, and theirs {np.median(pair[1]):g}"
        for (f, pair), adjusted in zip(pairs.items(), holm(p), strict=True)
        if adjusted < 0.05
    ]
    return f"differs on {len(found)} of {len(pairs)}{''.join(found)}"


if __name__ == "__main__":
    spec = {"functions": "cec2017", "dimensions": [10, 30], "runs": RUNS, "evaluations_per_dimension": 10_000}
    abcix.run({**spec, "algorithms": list(AUTHORS), "stop_at_target": True}, sys.argv[1], report=False)
    published = pd.concat(map(pd.read_csv, sys.argv[2:]))
    for (algorithm, dimension), runs in abcix.load(sys.argv[1]).groupby(["algorithm", "dimension"]):
        theirs = published[(published.algorithm == AUTHORS[algorithm]) & (published.dimension == dimension)]
        ours = {function: each.error for function, each in runs.groupby("function")}
        print(f"{algorithm}, D = {dimension}:", differing(ours, theirs))
        if algorithm == "l-srtde":
            print("with the authors' split:", differing(split_as_the_authors(ours, int(dimension)), theirs))
