"""`abcix.run`: from a spec to a filled store."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from abcix.progress import Display
from abcix.terminal import describe_failures
from abcix_cluster.farm import farm
from abcix_core.limits import whole_number
from abcix_experiments.job import Failure
from abcix_experiments.planning import Planned, plan

Location = str | os.PathLike[str]

MAX_WORKERS = 100_000


@dataclass(frozen=True)
class Outcome:
    computed: int
    """Runs that this call finished. The others were in the store already."""
    failures: list[Failure] = field(repr=False)
    report: str | None
    """The path of the report's page."""


def run_plans(plans: Sequence[Planned], out: Location, workers: int | None, report: bool) -> Outcome:
    workers = None if workers is None else whole_number("workers", workers, 1, MAX_WORKERS)
    with contextlib.closing(Display()) as display:
        tally = farm(plans, out, display, workers=workers)
    if tally.failures:
        display.say(describe_failures(tally.failures))
    elif not tally.computed:
        display.say("Nothing is missing.")
    if not report:
        return Outcome(tally.computed, tally.failures, None)
    from abcix_analysis.report import assembly  # SciPy and Matplotlib take a second to import

    display.say("Writing the report.")
    return Outcome(tally.computed, tally.failures, assembly.report(out).path)


def run(spec: str | Path, out: Location, *, workers: int | None = None, report: bool = True) -> Outcome:
    """Compute the runs of a spec that the store `out` lacks, and write its report.

    >>> run("quick", out="results").failures  # doctest: +SKIP
    []

    `spec` is a TOML file or a bundled name. A run that fails is recorded and returned, not raised.
    """
    return run_plans([plan(spec)], out, workers, report)
