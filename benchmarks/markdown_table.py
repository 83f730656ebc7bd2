"""Tables for the docs."""

import pandas as pd


def show(title: str, table: pd.DataFrame) -> None:
    rows = [[table.index.name, *table.columns], ["---"] * (table.shape[1] + 1), *table.itertuples()]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, row)) + " |" for row in rows), sep="\n", flush=True)
