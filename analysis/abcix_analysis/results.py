"""A study's finished runs, arranged for analysis."""

import numpy as np
import pandas as pd

from abcix_analysis.describe import Array
from abcix_experiments.plan import Case, Study
from abcix_experiments.store.frames import study_rows

COLUMNS = ("best_value", "error")


class Results:
    def __init__(self, study: Study, rows: pd.DataFrame) -> None:
        self.study = study
        self.labels = [config.label for config in study.configs]
        self.cases = study.cases
        self.dimensions = list(dict.fromkeys(case.dimension for case in study.cases))
        self.rows = study_rows(rows, study)
        self._places = self.rows.groupby(["algorithm", "function", "dimension"]).indices
        self._scores = self.rows["error"].fillna(self.rows["best_value"]).to_numpy(np.float64)

    def in_dimension(self, dimension: int) -> list[Case]:
        return [case for case in self.cases if case.dimension == dimension]

    def sample(self, label: str, case: Case) -> Array:
        """The final errors of one cell; its best values where the optimum is unknown."""
        sample: Array = self._scores[self._places.get((label, case.function, case.dimension), [])]
        return sample
