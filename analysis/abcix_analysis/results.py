"""A study's finished runs, arranged for analysis."""

import functools
import math

import numpy as np
import pandas as pd

from abcix_analysis.describe import Array, mean_and_sd
from abcix_core.errors import InputError
from abcix_core.settings import SETTINGS
from abcix_experiments.plan import Case, Config, Study
from abcix_experiments.store.frames import study_rows

COLUMNS = ("best_value", "error")


def _departures(config: Config) -> int:
    return sum(name not in SETTINGS or value != SETTINGS[name].default for name, value in config.settings.items())


class Results:
    """`baseline` and `zero` replace those of the spec."""

    def __init__(self, study: Study, rows: pd.DataFrame, baseline: str | None = None, zero: float | None = None):
        self.study = study
        self.labels = [config.label for config in study.configs]
        self.cases = study.cases
        self.dimensions = list(dict.fromkeys(case.dimension for case in study.cases))
        self.functions = list(dict.fromkeys(case.function for case in study.cases))
        self.zero = study.zero if zero is None else zero
        if not 0 <= self.zero < math.inf:
            raise InputError(f"zero must be a finite number, at least 0, not {zero}")
        self.baseline = self._baseline(baseline or study.baseline)
        self.rows = study_rows(rows, study)
        self._places = self.rows.groupby(["algorithm", "function", "dimension"]).indices
        self._scores = self.rows["error"].fillna(self.rows["best_value"]).to_numpy(np.float64)
        self._runs = self.rows["run"].to_numpy()

    def _baseline(self, wanted: str | None) -> str:
        if wanted is None:  # the plainest, so that the order of the spec decides nothing
            return min(self.study.configs, key=lambda config: (_departures(config), config.label)).label
        return wanted

    def in_dimension(self, dimension: int) -> list[Case]:
        return [case for case in self.cases if case.dimension == dimension]

    def _place(self, label: str, case: Case) -> list[int]:
        place: list[int] = self._places.get((label, case.function, case.dimension), [])
        return place

    def run_numbers(self, label: str, case: Case) -> list[int]:
        return list(self._runs[self._place(label, case)])

    def sample(self, label: str, case: Case) -> Array:
        """The final errors of one cell; its best values where the optimum is unknown."""
        sample: Array = self._scores[self._place(label, case)]
        return sample

    def judged(self, label: str, case: Case) -> Array:
        """The sample as comparisons see it: errors up to the zero threshold are 0."""
        sample = self.sample(label, case)
        return sample if case.optimum is None else np.where(sample <= self.zero, 0.0, sample)

    @functools.cached_property
    def judged_means(self) -> dict[Case, Array]:
        """For each case, one mean for each label; NaN where no run has finished. Best marks and ranks use these."""
        return {
            case: np.array([mean_and_sd(np.sort(self.judged(label, case)))[0] for label in self.labels])
            for case in self.cases
        }

    def best_labels(self, case: Case) -> set[str]:
        means = self.judged_means[case]
        return {label for label, best in zip(self.labels, means == np.fmin.reduce(means), strict=True) if best}

    def origin(self, case: Case) -> float:
        """What to subtract from a sample to get errors. The best value seen stands in for an unknown optimum."""
        if case.optimum is not None:
            return 0.0
        values = np.concatenate([self.sample(label, case) for label in self.labels])
        return float(values[np.isfinite(values)].min()) if np.isfinite(values).any() else 0.0
