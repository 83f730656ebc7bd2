"""A study's runs, arranged for analysis. The rules that all tables and figures share are here.

A run that failed, or is still missing, is unfinished. It counts as worse than any that finished. A run that
ended infeasible counts as failed. Lower is better throughout, so a maximized value of unknown optimum is negated.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from abcix_analysis.describe import Array, Sample, digits_to_tell_apart, level, mean_and_sd, number
from abcix_core.algorithms.catalogue import SETTINGS
from abcix_core.errors import InputError
from abcix_experiments.runs.identity import split_run_id
from abcix_experiments.runs.job import Failure
from abcix_experiments.spec.study import SAME_BUDGET, Case, Config, PublishedRuns, Study
from abcix_experiments.store.frames import study_rows

COLUMNS = ("best_value", "error", "evaluations", "violation")
ELSEWHERE = "†"


def default_baseline(study: Study) -> str:
    """The plainest algorithm, so that neither the order of the spec nor its [settings] decide anything."""

    def departures(config: Config) -> int:
        own = {name: value for name, value in config.settings.items() if study.shared.get(name) != value}
        return sum(name not in SETTINGS or value != SETTINGS[name].default for name, value in own.items())

    if not study.configs:
        return min(each.label for each in study.published)
    return min(study.configs, key=lambda config: (departures(config), config.label)).label


def is_negated(case: Case) -> bool:
    return case.maximize and case.optimum is None


class Results:
    """`baseline` and `zero` replace those of the spec."""

    def __init__(
        self,
        study: Study,
        rows: pd.DataFrame,
        failures: Iterable[Failure],
        baseline: str | None = None,
        zero: float | None = None,
    ) -> None:
        self.study = study
        self.configs = {config.label: config for config in study.configs}
        self._published = {(each.label, each.function, each.dimension): each for each in study.published}
        self.rivals = list(dict.fromkeys(each.label for each in study.published))  # not run here
        self.labels = [*self.configs, *self.rivals]
        self.cases = study.cases
        self._cases = {(case.function, case.dimension): case for case in study.cases}
        self.dimensions = list(dict.fromkeys(case.dimension for case in study.cases))
        self.functions = list(dict.fromkeys(case.function for case in study.cases))
        self.zero = study.zero if zero is None else zero
        if not 0 <= self.zero < math.inf:
            raise InputError(f"zero must be a finite number, at least 0, not {zero}")
        self.baseline = baseline or study.baseline or default_baseline(study)
        every = study_rows(rows, study)
        self.rows, infeasible = every[every["violation"] == 0].reset_index(drop=True), every[every["violation"] != 0]
        self._infeasible = infeasible.groupby(["algorithm", "function", "dimension"]).size().to_dict()
        self.has_runs = not every.empty
        maximized = self.rows["function"].isin([case.function for case in study.cases if case.maximize])
        values = self.rows["best_value"].where(~maximized, -self.rows["best_value"])
        self._places = self.rows.groupby(["algorithm", "function", "dimension"]).indices
        self._scores = self.rows["error"].fillna(values).to_numpy(np.float64)
        self._runs = self.rows["run"].to_numpy()
        failed = Counter(split_run_id(failure.run_id)[0] for failure in failures if failure.run <= study.runs)
        self._failed = {(cell.config.label, cell.case): failed[cell.id] for cell in study.cells() if failed[cell.id]}
        self._digits: dict[Case, int] = {}

    @property
    def fixed_dimensions(self) -> bool:
        """Whether the functions have dimensions of their own, so that grouping by dimension means little."""
        return len(self.dimensions) > 2 and len(self.cases) < len(self.functions) * len(self.dimensions) / 2

    def case(self, function: str, dimension: int) -> Case:
        return self._cases[function, dimension]

    def in_dimension(self, dimension: int) -> list[Case]:
        return [case for case in self.cases if case.dimension == dimension]

    def _place(self, label: str, case: Case) -> list[int]:
        place: list[int] = self._places.get((label, case.function, case.dimension), [])
        return place

    def run_numbers(self, label: str, case: Case) -> list[int]:
        return list(self._runs[self._place(label, case)])

    def sample(self, label: str, case: Case) -> Array:
        """The final errors of one cell's finished runs; its best values where the optimum is unknown."""
        if label not in self.configs:
            return np.array(theirs.errors if (theirs := self.published(label, case)) else [], np.float64)
        sample: Array = self._scores[self._place(label, case)]
        return sample

    def published(self, label: str, case: Case) -> PublishedRuns | None:
        return self._published.get((label, case.function, case.dimension))

    def name(self, label: str) -> str:
        """For readers: marked if it was not run here."""
        return label if label in self.configs else f"{label} {ELSEWHERE}"

    def evaluations(self, label: str, case: Case) -> Array:
        """At which each run of the sample ended; its budget where that is not known."""
        if label in self.configs:
            return np.array(self.rows["evaluations"].to_numpy()[self._place(label, case)], np.float64)
        theirs = self.published(label, case)
        return np.array(
            theirs.evaluations or np.full(len(theirs.errors), theirs.budget or math.inf) if theirs else [], np.float64
        )

    def planned(self, label: str, case: Case) -> int:
        return self.study.runs if label in self.configs else len(self.sample(label, case))

    def unfinished(self, label: str, case: Case) -> int:
        return self.study.runs - len(self._place(label, case)) if label in self.configs else 0

    def failed(self, label: str, case: Case) -> int:
        return min(self._failed.get((label, case), 0) + self.infeasible(label, case), self.unfinished(label, case))

    def infeasible(self, label: str, case: Case) -> int:
        return int(self._infeasible.get((label, case.function, case.dimension), 0))

    def feasible_share(self, label: str, case: Case) -> float:
        """Of the planned runs. NaN without constraints."""
        planned = self.planned(label, case)
        return len(self.sample(label, case)) / planned if case.constrained and planned else math.nan

    def count_note(self, label: str, case: Case) -> str:
        """What stands beside a mean."""
        count, planned = len(self.sample(label, case)), self.planned(label, case)
        if case.constrained and planned:
            return f" ({100 * count // planned}% feasible)"
        return f" ({count} of {planned} runs)" if count < planned else ""

    def in_own_sign(self, rows: pd.DataFrame, *columns: str, interval: tuple[str, str] | None = None) -> pd.DataFrame:
        """For rows of a function and a dimension: with maximized values as the user has them."""
        negated = rows["form" if "form" in rows else "function"].isin(
            [case.function for case in self.cases if is_negated(case)]
        )
        sources = {name: name for name in columns} | (
            dict(zip(interval, interval[::-1], strict=True)) if interval else {}
        )
        return rows.assign(**{name: rows[name].mask(negated, -rows[source]) for name, source in sources.items()})

    def missing(self, label: str, case: Case) -> int:
        return self.unfinished(label, case) - self.failed(label, case)

    def planned_sample(self, label: str, case: Case) -> Array:
        """One value for each planned run: inf for an unfinished one."""
        return np.append(self.sample(label, case), [math.inf] * self.unfinished(label, case))

    def judged(self, label: str, case: Case) -> Sample:
        """The cell as comparisons see it: errors up to the zero threshold are 0."""
        values = self.sample(label, case)
        values = values if case.optimum is None else np.where(values <= self.zero, 0.0, values)
        return Sample(values, self.failed(label, case), self.missing(label, case))

    def tolerance(self, case: Case) -> float:
        """Judged values that are no further apart count as equal."""
        return self.zero if case.optimum is None else 0.0

    @property
    def zero_rule(self) -> str:
        rules = {
            False: f"errors up to {self.zero:g} count as 0",
            True: f"values within {self.zero:g} of one another count as equal",
        }
        return ", and ".join(rules[unknown] for unknown in sorted({case.optimum is None for case in self.cases}))

    def budget(self, label: str, case: Case) -> int | None:
        if label in self.configs:
            return self.study.allowance(self.configs[label], case.dimension)
        return theirs.budget if (theirs := self.published(label, case)) else None

    def equal_budgets(self, one: str, other: str, dimension: int) -> bool:
        """Whether the two may be compared. Published runs may be, with a warning, unless ours had the larger budget."""
        if one in self.configs and other in self.configs:
            return self.study.equal_budgets(self.configs[one], self.configs[other], dimension)
        ours, theirs = (one, other) if one in self.configs else (other, one)
        pairs = ((self.budget(ours, case), self.budget(theirs, case)) for case in self.in_dimension(dimension))
        return ours not in self.configs or not any(a and b and a > b * (1 + SAME_BUDGET) for a, b in pairs)

    @functools.cached_property
    def comparable(self) -> dict[int, list[str]]:
        """In each dimension, the labels that have the baseline's budget. Only those are tested."""
        return {d: [a for a in self.labels if self.equal_budgets(a, self.baseline, d)] for d in self.dimensions}

    @functools.cached_property
    def peers(self) -> dict[int, list[str]]:
        """Those of them that have runs planned on every function. Only those are ranked."""
        return {
            d: [a for a in labels if all(self.planned(a, case) for case in self.in_dimension(d))]
            for d, labels in self.comparable.items()
        }

    @functools.cached_property
    def _judged_means(self) -> dict[tuple[str, Case], float]:
        cells = ((label, case) for case in self.cases for label in self.labels)
        return {cell: mean_and_sd(np.sort(self.judged(*cell).values))[0] for cell in cells}

    def ranks(self, case: Case, labels: list[str]) -> Array:
        """Fewer unfinished runs come first, and then the lower mean."""
        means = np.array([self._judged_means[label, case] for label in labels])
        by_mean = pd.Series(level(np.where(np.isnan(means), math.inf, means), self.tolerance(case))).rank()
        unfinished = np.array([self.unfinished(label, case) for label in labels])
        ranks: Array = (unfinished * len(labels) + by_mean).rank().to_numpy()
        return ranks

    def best_labels(self, case: Case) -> set[str]:
        """Those that rank first, with a finite mean and no failed run. There is none while a run is missing."""
        peers = [label for label in self.comparable[case.dimension] if self.planned(label, case)]
        if any(self.missing(label, case) for label in peers) or len(peers) < min(2, len(self.labels)):
            return set()
        ranks = self.ranks(case, peers)
        first = (peers[n] for n in np.flatnonzero(ranks == ranks.min()))
        return {label for label in first if self._judged_means[label, case] < math.inf and not self.failed(label, case)}

    def origin(self, case: Case) -> float:
        """What to subtract from a sample to get errors. The best value seen stands in for an unknown optimum."""
        if case.optimum is not None:
            return 0.0
        values = np.concatenate([self.sample(label, case) for label in self.labels])
        return float(values[np.isfinite(values)].min()) if np.isfinite(values).any() else 0.0

    def show(self, value: float, case: Case) -> str:
        """An error has three digits. A plain value has as many as it takes to tell the case's means apart."""
        if case.optimum is not None:
            return number(value)
        if case not in self._digits:
            means = np.array([self._judged_means[label, case] for label in self.labels])
            self._digits[case] = digits_to_tell_apart(level(means[np.isfinite(means)], self.zero))
        return number(-value if is_negated(case) else value, self._digits[case])

    def summary(self, label: str, case: Case) -> str:
        """The mean and sd of the finished runs, with whatever sets the cell apart from the baseline's plan."""
        mean, sd = mean_and_sd(self.sample(label, case))
        text = self.show(mean, case) + ("" if math.isnan(sd) else f" ± {sd:.1e}" if sd else " ± 0")
        text += self.count_note(label, case)
        if not self.equal_budgets(label, self.baseline, case.dimension):
            text += " (other budget)"
        return text
