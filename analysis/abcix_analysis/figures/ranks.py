"""Critical-difference diagrams (Demšar 2006), with a row for each algorithm so that long labels fit."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from abcix_analysis.comparison import Ranking
from abcix_analysis.describe import Array
from abcix_analysis.figures.canvas import WIDTH, Style
from abcix_analysis.figures.names import shorten

BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}


def cliques(ranks: Array, gap: float) -> list[tuple[int, int]]:
    """The first and last place of each largest group that the test cannot separate. `ranks` is sorted."""
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = int(np.count_nonzero(ranks - rank <= gap)) - 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


def critical_difference(rankings: Sequence[Ranking], shown: Mapping[str, Style], name: Callable[[str], str]) -> Figure:
    columns = 2 if len(rankings) > 1 and max(map(len, shown)) < 30 else 1
    rows = -(-len(rankings) // columns)
    figure = Figure((WIDTH, rows * (1.15 + 0.22 * len(shown))), layout="constrained")
    for n, ranking in enumerate(rankings, 1):
        panel = figure.add_subplot(rows, columns, n)
        ranks = ranking.ranks[ranking.ranks.index.isin(list(shown))]
        groups = cliques(ranks.to_numpy(), ranking.gap)
        top = -0.6 - 0.35 * len(groups)
        for y, (label, rank) in enumerate(ranks.items()):
            style = shown[label]
            panel.plot([rank, rank], [top, y], color=style.colour, linewidth=0.8)
            panel.plot(rank, y, style.marker, color=style.colour)
            panel.annotate(f"{rank:.2f}", (rank, y), (6, 0), textcoords="offset points", va="center", bbox=BACKING)
        for level, (first, last) in enumerate(groups):
            ends = ranks.iloc[[first, last]]
            panel.plot(ends, [-0.55 - 0.35 * level] * 2, color="#444444", linewidth=3, solid_capstyle="round")
        test, margin = ranking.test, 0.05 * len(ranking.ranks)
        tests = f"Friedman p = {test.p:.2g}, CD = {test.critical_difference:.2f}"
        panel.set_title(f"{ranking.scope}: {'provisional, as runs are missing' if ranking.missing else tests}", pad=22)
        panel.set_yticks(range(len(ranks)), shorten([*map(name, ranks.index)], 80))
        panel.set(xlim=(1 - margin / 2, len(ranking.ranks) + 2 * margin), ylim=(len(ranks) - 0.4, top))
        panel.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, left=False)
        panel.spines[["left", "bottom"]].set_visible(False)
        panel.spines["top"].set_visible(True)
    figure.supxlabel("mean rank; lower is better", fontsize=9.5)
    return figure
