"""Our colonies beside the entrants of CEC 2017 and 2022, and the ablation of abc-ix-plus-2.

Usage: competitions.py FOLDER PUBLISHED, where the second folder holds cec2017-*.csv and cec2022-*.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import abcix
from abcix_analysis.tuning import paired_test
from markdown_table import show

NEW = "abc-ix-plus-2"
CEC_2017 = {"functions": "cec2017", "dimensions": [10, 30], "runs": 51, "evaluations_per_dimension": 10_000}
CEC_2022 = {"functions": "cec2022", "runs": 30, "evaluations": {10: 200_000, 20: 1_000_000}}
WITHOUT = {
    "ABC-IX's perturbation": {"perturbation": "self-adaptive"},
    "greedy selection": {"selection": "greedy"},
    "onlookers by roulette": {"onlookers": "roulette"},
    "a fixed size": {"final_sources": 1_000_000},
    "no scouts": {"collapse": 0},
    "no descent": {"local_search": "none"},
    "the descent, with 1% for the colony": {"descent_share": 100},
}


def beside_entrants(suite: str, protocol: dict, algorithms: list[str]) -> dict[str, pd.DataFrame]:
    """Our own runs of a published algorithm take the place of its authors'."""
    files = sorted(Path(sys.argv[2]).glob(f"{suite}-*.csv"))
    published = [file for file in files if file.stem.removeprefix(f"{suite}-") not in algorithms]
    spec = {**protocol, "algorithms": algorithms, "published": published, "score": suite, "stop_at_target": True}
    abcix.run(spec, out := Path(sys.argv[1], suite), report=False)
    return abcix.report(out, write=False).tables


def standing(suite: str, protocol: dict, algorithms: list[str]) -> None:
    tables = beside_entrants(suite, protocol, algorithms)
    groups = {name.removeprefix("groups-d"): table for name, table in tables.items() if name.startswith("groups-d")}
    ranks = {f"mean rank, D = {d}": table.set_index("algorithm")["all"] for d, table in groups.items()}
    show(f"{suite} with {algorithms}", tables["scores"].set_index("algorithm")[["score"]].assign(**ranks).round(2))
    show("By group, in the larger dimension", [*groups.values()][-1].set_index("algorithm").round(2))


def signs(out: Path, baseline: str) -> pd.DataFrame:
    """On how many functions each is significantly better, tied and worse."""
    tables = abcix.report(out, baseline=baseline, write=False).tables
    cells = pd.concat(table for name, table in tables.items() if name.startswith("comparison-"))
    outcomes = cells[cells.algorithm != baseline].groupby(["algorithm", "dimension"], sort=False).outcome
    counts = outcomes.agg(lambda each: " / ".join(str((each == o).sum()) for o in ("better", "tie", "worse")))
    return counts.unstack(sort=False).add_prefix("D = ")


def chances(out: Path) -> pd.DataFrame:
    """That a run beats one of the whole algorithm, over all functions; with the test that abcix tune uses."""
    runs = abcix.load(out).assign(error=lambda runs: runs.error.clip(1e-8).map("{:.4g}".format).astype(float))
    errors = runs.groupby(["dimension", "algorithm", "function"]).error.apply(np.array)
    cells = {
        f"D = {d}": {
            label: "{:.0%} (p = {:.1g})".format(*paired_test([*zip(errors[d, label], errors[d, NEW], strict=True)]))
            for label in WITHOUT
        }
        for d in runs.dimension.unique()
    }
    return pd.DataFrame(cells).rename_axis("with")


if __name__ == "__main__":
    for suite, protocol in (("cec2017", CEC_2017), ("cec2022", CEC_2022)):
        standing(suite, protocol, [NEW])
        standing(suite, protocol, ["abc", "abc-ix", "abc-ix-plus", NEW] if suite == "cec2017" else ["abc-ix-plus", NEW])
        show(f"Against {NEW}: better / tied / worse", signs(Path(sys.argv[1], suite), NEW))
    standing("cec2017", CEC_2017, [NEW, "l-srtde"])
    variants = [NEW, *({"name": NEW, "label": label, **changes} for label, changes in WITHOUT.items())]
    spec = {**CEC_2017, "algorithms": variants, "runs": 15, "stop_at_target": True}
    abcix.run(spec, out := Path(sys.argv[1], "ablation"), report=False)
    show("One part changed: better / tied / worse", signs(out, NEW))
    show("One part changed: the chance of beating the whole", chances(out))
