"""How far a store has got with its plan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from abcix_core.settings import is_reference
from abcix_experiments.runs.identity import split_run_id
from abcix_experiments.runs.job import Failure
from abcix_experiments.spec.study import Study, planned_runs
from abcix_experiments.store.reader import Store

ROUNDING = 1e-12


@dataclass(frozen=True)
class Status:
    studies: list[Study]
    planned: int
    finished: int
    failures: list[Failure]  # of runs that are still missing
    others: int  # stored runs that the plan does not ask for
    damaged: list[str]
    doubts: list[str]  # a sentence for each objective that went below its declared optimum

    @property
    def missing(self) -> int:
        return self.planned - self.finished


def below_optimum(store: Store, studies: Sequence[Study]) -> list[str]:
    cases = {cell.id: cell.case for study in studies for cell in study.cells() if is_reference(cell.case.function)}
    below: dict[tuple[str, float, bool], list[float]] = {}
    columns = ["run_id", "best_value", "violation"]
    for table in store.tables(columns) if cases else ():
        for run_id, value, violation in zip(*table.select(columns).to_pydict().values(), strict=True):
            case = cases.get(split_run_id(run_id)[0])
            if case and case.optimum is not None and not violation:
                gain = value - case.optimum if case.maximize else case.optimum - value
                if gain > ROUNDING * max(1, abs(case.optimum)):
                    below.setdefault((case.function, case.optimum, case.maximize), []).append(value)
    return [
        f"{function} went {'above' if up else 'below'} its declared optimum of {optimum:.12g} in {len(values):,} of "
        f"its runs, {'up' if up else 'down'} to {(max if up else min)(values):.12g}. Their errors count as 0. Correct "
        "the optimum, or leave it out."
        for (function, optimum, up), values in below.items()
    ]


def status(store: Store) -> Status:
    studies, done = store.studies(), store.done()
    planned = planned_runs(studies)
    finished = sum(done.count(cell, runs) for cell, runs in planned.items())
    others = sum(flags.count(1) for flags in done.cells.values()) - finished
    failures = store.failures(planned, done)
    return Status(
        studies, sum(planned.values()), finished, failures, others, sorted(store.damaged), below_optimum(store, studies)
    )


def group_failures(failures: Iterable[Failure]) -> list[tuple[Failure, int]]:
    """One example and a count for each algorithm, function and message."""
    groups: dict[tuple[str, str, str], list[Failure]] = {}
    for failure in failures:
        groups.setdefault((failure.algorithm, failure.function, failure.message), []).append(failure)
    return [(group[0], len(group)) for group in groups.values()]
