"""The official protocol of CEC 2017 at D = 10 and 30, beside the entrants. Usage: cec2017.py STORE ENTRANTS.csv..."""

import sys

import abcix
from markdown_table import show

SPEC = {
    "algorithms": ["abc", "abc-ix", "abc-ix-plus"],
    "functions": "cec2017",
    "dimensions": [10, 30],
    "runs": 51,
    "evaluations_per_dimension": 10_000,
    "stop_at_target": True,
    "score": "cec2017",
}

if __name__ == "__main__":
    tables = abcix.run({**SPEC, "published": sys.argv[2:]}, sys.argv[1]).report.tables
    ranks = {f"D = {d}": tables[f"groups-d{d}"].set_index("algorithm")["all"] for d in SPEC["dimensions"]}
    show("Score and mean rank", tables["scores"].set_index("algorithm")[["score"]].assign(**ranks).round(2))
    show("Mean rank by group, D = 30", tables["groups-d30"].set_index("algorithm").round(2))
