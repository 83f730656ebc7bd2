"""The tables of docs/reproduction.md. Usage: reproduction_tables.py REPRODUCED READINGS, two finished stores."""

import sys

import abcix
from markdown_table import show


def main(reproduced: str, readings: str) -> None:
    tables = abcix.report(reproduced, write=False).tables
    show("Verdicts", tables["verdict-counts"].set_index("algorithm"))
    first = tables["verdicts"].query("table == '1' and algorithm in ['ABC', 'ABC-IX']")
    cells = first.assign(text=[f"{c.printed:.2g} / {c.ours:.2g}, {c.verdict}" for c in first.itertuples()])
    show("Table 1: printed / ours", cells.pivot_table("text", "function", "algorithm", "first", sort=False))
    show("Claims", tables["claims"].set_index("source")[["claim", "evidence", "finding"]])
    for name, table in abcix.report(readings, write=False).tables.items():
        if name.startswith("reading"):
            show(name, table.head(12).round(2).set_index(table.columns[0]))


if __name__ == "__main__":
    main(*sys.argv[1:])
