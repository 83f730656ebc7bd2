"""The sections of a tuning: the test on the held-out problems first, and then how the winner was found."""

import math
from functools import partial

import pandas as pd

from abcix_analysis.describe import counted, listed
from abcix_analysis.figures import tuning as figures
from abcix_analysis.report.blocks import Plot, Section, Table
from abcix_analysis.results import Results
from abcix_analysis.tuning import verdict
from abcix_core.settings import Value
from abcix_experiments.spec.study import Tuning

MOST_PANELS = 30
SCORE = (
    "A run's score is the share of all candidates' first runs on the same problem that it beats; ties count half. A "
    "candidate's score is the mean over its runs and the problems, so it does not depend on any function's scale. The "
    "winner's score is too high by the luck that picked it. Only the test on the held-out problems is free of that."
)


def _text(value: Value) -> str:
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _settings(tuning: Tuning, names: list[str]) -> Table:
    rows = [(n, tuning.defaults[n], tuning.candidates[0].values.get(n), tuning.importance.get(n)) for n in names]
    data = pd.DataFrame(rows, columns=["setting", "default", "tuned", "importance"], dtype=object)
    cells = [[name, _text(a), _text(b), "" if share is None else f"{share:.0%}"] for name, a, b, share in rows]
    note = (
        "Importance: how narrowly the best quarter of the candidates gather in a setting, as a share of all settings "
        "(PED-ANOVA). It describes the training. The shares add up to 100% even where no setting matters."
        if tuning.importance
        else "There were too few candidates to say which settings mattered."
    )
    return Table("tuned-settings", "The winner's settings", data, list(data.columns), cells, note)


def _candidates(tuning: Tuning, names: list[str]) -> Table:
    rows = [[c.number, c.runs, c.score, *(c.values.get(name, math.nan) for name in names)] for c in tuning.candidates]
    header = ["candidate", "runs on each problem", "score in training", *names]
    cells = [
        [str(c.number), str(c.runs), f"{c.score:.3f}", *(_text(c.values.get(n)) for n in names)]
        for c in tuning.candidates
    ]
    data = pd.DataFrame(rows, columns=header)
    return Table("candidates", "All candidates, best first", data, header, cells, folded=True, most_rows=50)


def tuning_sections(results: Results, tuning: Tuning) -> tuple[Section, Section]:
    answer, grounds = verdict(results)
    names = sorted(tuning.scales, key=lambda name: -tuning.importance.get(name, 0.0))
    held_out = listed(results.functions, 8)
    scope = f"Held out: {held_out}. The test speaks of these problems alone; the tables below show each."
    facts = (
        f"{counted(len(tuning.candidates), 'candidate')} for {results.study.configs[0].algorithm} took "
        f"{counted(tuning.runs, 'run')} on {listed(tuning.functions, 8)}. The most promising got more runs."
    )
    course = Plot("tuning-progress", "Progress", partial(figures.progress, tuning))
    slices = Plot("tuning-settings", "Score against each setting", partial(figures.slices, tuning, names[:MOST_PANELS]))
    return (
        Section("Did tuning help?", answer, [grounds, scope], [_settings(tuning, names)]),
        Section("Training", text=[facts, SCORE], blocks=[course, slices, _candidates(tuning, names)]),
    )
