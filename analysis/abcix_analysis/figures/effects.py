"""Ablation: effects overall, effects by function, and sensitivity curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abcix_analysis.ablation import OVERALL, term_name
from abcix_analysis.figures.canvas import COLOURS, WIDTH, panels
from abcix_analysis.figures.names import function_names, shorten

UNIT = "change in error, in orders of magnitude; negative is better"


def _names(terms: pd.DataFrame) -> list[str]:
    return [name.replace("  ×  ", "\n× ") for name in shorten([term_name(row) for _, row in terms.iterrows()], 100)]


def forest(terms: pd.DataFrame) -> Figure:
    figure = Figure((WIDTH, 0.9 + 0.34 * len(terms)), layout="constrained")
    panel = figure.add_subplot()
    for y, row in enumerate(terms.itertuples()):
        colour, marker = (COLOURS[2], "o") if row.kind == "main" else (COLOURS[3], "D")
        panel.plot([row.low, row.high], [y, y], color=colour, linewidth=2)
        panel.plot(row.effect, y, marker, color=colour, markersize=5)
    panel.axvline(0, color="#444444", linewidth=0.8)
    panel.set_yticks(range(len(terms)), _names(terms))
    panel.set(ylim=(len(terms) - 0.5, -0.5), xlabel=UNIT)
    panel.grid()
    return figure


def heat_map(terms: pd.DataFrame, by_case: pd.DataFrame) -> Figure:
    """`by_case` holds the same terms for each function; a function's dimensions are averaged."""
    names = by_case.apply(term_name, axis=1)
    grid = by_case.groupby([names, "function"], sort=False)["effect"].mean().unstack()
    grid = grid.loc[terms.apply(term_name, axis=1), by_case["function"].unique()]
    step = -(-grid.shape[1] // 40)
    functions = shorten(function_names(list(grid.columns)), 24)[::step]
    longest = max(map(len, functions))
    upright = longest * len(functions) > 50
    figure = Figure((WIDTH, 1.2 + 0.34 * len(terms) + (0.075 * longest if upright else 0.2)), layout="constrained")
    panel, reach = figure.add_subplot(), max(float(grid.abs().max(axis=None)), 0.1)
    image = panel.pcolormesh(grid.to_numpy(), cmap="RdBu_r", vmin=-reach, vmax=reach, edgecolors="white")
    for (y, x), effect in np.ndenumerate(grid.to_numpy()) if grid.shape[1] <= 16 else ():
        colour = "white" if abs(effect) > 0.6 * reach else "black"
        panel.text(x + 0.5, y + 0.5, f"{effect:z.1f}", ha="center", va="center", color=colour, fontsize=7.5)
    panel.set_xticks(np.arange(0.5, grid.shape[1], step), functions, rotation=90 if upright else 0)
    panel.set_yticks(np.arange(0.5, len(terms)), _names(terms))
    panel.invert_yaxis()
    figure.colorbar(image, location="top", label=UNIT, aspect=50)
    return figure


def sensitivity(levels: pd.DataFrame, factors: Sequence[str]) -> Figure:
    figure, axes = panels(factors, "setting", "log10 error, centred", {})
    for panel, factor in zip(axes, factors, strict=True):
        rows = levels[levels["factor"] == factor].astype({"level": float}).sort_values("level")
        for (function, _), curve in rows.groupby(["function", "dimension"], dropna=False):
            x, centre = np.arange(len(curve)), curve["effect"].mean()
            if function == OVERALL:
                panel.fill_between(x, curve["low"] - centre, curve["high"] - centre, color=COLOURS[2], alpha=0.25, lw=0)
                panel.plot(x, curve["effect"] - centre, "o-", color=COLOURS[2], linewidth=2, markersize=4, zorder=3)
            else:
                panel.plot(x, curve["effect"] - centre, color="#aaaaaa", linewidth=0.6)
        values = rows["level"].unique()
        step = -(-len(values) // 6)
        panel.set_xticks(range(0, len(values), step), [f"{value:g}" for value in values[::step]])
    return figure
