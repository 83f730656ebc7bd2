"""Our jSO and L-SRTDE against their authors' own runs on CEC 2017. Usage: winners.py STORE AUTHORS.csv..."""

import sys

import minionpy
import numpy as np
import pandas as pd
from scipy import stats

import abcix
from abcix_analysis.statistics import holm

AUTHORS = {"jso": "jSO", "l-srtde": "L-SRTDE"}


def rounded(errors: pd.Series) -> np.ndarray:
    return np.array([float(f"{error:.2e}") if error > 1e-8 else 0.0 for error in errors])


def minionpys(label: str, function: str, dimension: int) -> np.ndarray:
    """A second implementation, on the organisers' code."""
    f = minionpy.CEC2017Functions(int(function.rpartition("-f")[2]), dimension)
    options = {"algo": label.replace("-", ""), "maxevals": 10_000 * dimension}
    return rounded(minionpy.Minimizer(f, f.bounds, seed=s, **options).optimize().fun - f.f_opt for s in range(11))


def differing(ours: pd.DataFrame, theirs: pd.DataFrame) -> list[str]:
    """The functions on which Mann-Whitney's test rejects, after Holm's correction."""
    pairs = {
        f: (rounded(runs.error), rounded(theirs.error[theirs.function == f])) for f, runs in ours.groupby("function")
    }
    p = np.nan_to_num([stats.mannwhitneyu(*pair).pvalue for pair in pairs.values()], nan=1.0)
    label, dimension = theirs.algorithm.iloc[0], int(theirs.dimension.iloc[0])
    return [
        f"\n  {f}, medians of ours, theirs and minionpy's: {[*map(np.median, (*pair, minionpys(label, f, dimension)))]}"
        for (f, pair), adjusted in zip(pairs.items(), holm(p), strict=True)
        if adjusted < 0.05
    ]


if __name__ == "__main__":
    spec = {"functions": "cec2017", "dimensions": [10, 30], "runs": 51, "evaluations_per_dimension": 10_000}
    abcix.run({**spec, "algorithms": list(AUTHORS), "stop_at_target": True}, sys.argv[1], report=False)
    published = pd.concat(map(pd.read_csv, sys.argv[2:]))
    for (algorithm, dimension), runs in abcix.load(sys.argv[1]).groupby(["algorithm", "dimension"]):
        found = differing(
            runs, published[(published.algorithm == AUTHORS[algorithm]) & (published.dimension == dimension)]
        )
        print(f"{algorithm}, D = {dimension}: differs on {len(found)} of 29", *found)
