"""Which runs are still to be computed."""

from collections.abc import Sequence

from abcix_experiments.job import Batch
from abcix_experiments.plan import planned_runs
from abcix_experiments.planning import Planned
from abcix_experiments.store.reader import Done


def missing_runs(plans: Sequence[Planned], done: Done) -> Batch:
    jobs = {cell: job for planned in reversed(plans) for cell, job in planned.jobs.items()}
    counts = planned_runs([planned.study for planned in plans])
    work = ((jobs[cell], done.missing(cell, range(1, count + 1))) for cell, count in counts.items())
    return [(job, runs) for job, runs in work if runs]
