"""Matching other people's runs to the cases of a study."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from abcix_core.errors import InputError, under, unknown
from abcix_core.problems.catalogue import SUITES, protocol_of, suite_of
from abcix_experiments.published.names import builtin_name, find_function, split_function
from abcix_experiments.published.run_files import PublishedRun, competition_files, read_competition_file, read_table
from abcix_experiments.spec.schema import PublishedEntry
from abcix_experiments.spec.study import Case, PublishedRuns

MAX_LABEL = 200


def _cell(label: str, case: Case, runs: Sequence[PublishedRun]) -> PublishedRuns:
    protocol, used = protocol_of(case.function), [run.evaluations for run in runs]
    budget = protocol.budgets.get(case.dimension) if protocol else None
    if protocol is None and any(run.error > 1e-8 for run in runs):
        budget = max(count or 0 for count in used) or None
    return PublishedRuns(
        label=label,
        function=case.function,
        dimension=case.dimension,
        errors=[run.error for run in runs],
        evaluations=[count for count in used if count is not None] if None not in used else [],
        budget=budget,
    )


class Published:
    def __init__(
        self, entries: Sequence[PublishedEntry], folder: Path, cases: Sequence[Case], labels: Sequence[str]
    ) -> None:
        """`labels` are those of the spec's own algorithms."""
        self.files: list[Path] = []
        self.notes: list[str] = []
        self._cases = {(case.function, case.dimension): case for case in cases}
        self._functions = list(dict.fromkeys(case.function for case in cases))
        self._found: dict[tuple[str, Case], dict[int, PublishedRun]] = defaultdict(dict)
        for entry in entries:
            with under(entry.file):
                self._add(entry, folder / entry.file)
        self.runs = [
            _cell(f"{name} (published)" if name in labels else name, case, [runs[n] for n in sorted(runs)])
            for (name, case), runs in self._found.items()
        ]

    def _read(self, entry: PublishedEntry, path: Path, ignored: list[str]) -> Iterator[PublishedRun]:
        if not path.is_dir():
            self.files.append(path)
            yield from read_table(path, ignored)
            return
        known = [name for name, suite in SUITES.items() if suite.protocol and suite.protocol.checkpoints]
        suites = [entry.suite] if entry.suite else [name for name in known if name in map(suite_of, self._functions)]
        if len(suites) != 1:
            raise InputError(f'say which suite its files are of, as in {{ file = "{entry.file}", suite = "cec2017" }}')
        if suites[0] not in known or not (protocol := SUITES[suites[0]].protocol):
            raise unknown("suite", suites[0], known)
        for file in competition_files(path, ignored):
            self.files.append(file)
            with under(file.name):
                yield from list(read_competition_file(file, suites[0], protocol))

    def _add(self, entry: PublishedEntry, path: Path) -> None:
        ignored, left_out, names, taken = list[str](), Counter[str](), set[str](), 0
        ours = functools.cache(lambda written: find_function(*split_function(written), self._functions))
        for run in self._read(entry, path, ignored):
            names.add(run.algorithm)
            if entry.only and run.algorithm not in entry.only:
                continue
            function = ours(run.function)
            if (case := self._cases.get((function, run.dimension))) is None:
                left_out[f"D = {run.dimension}" if function in self._functions else function] += 1
                continue
            if len(run.algorithm) > MAX_LABEL or not run.algorithm.isprintable():
                raise InputError(f"{run.place}: an algorithm's name must be one line of at most {MAX_LABEL} characters")
            if case.optimum is None:
                raise InputError(f"{run.place}: {function} has no known optimum, so its runs have no error")
            if (earlier := self._found[run.algorithm, case].setdefault(run.run, run)) is not run:
                raise InputError(
                    f"{run.place}: run {run.run} of {run.algorithm} on {function} is also at {earlier.place}"
                )
            taken += 1
        for name in set(entry.only) - names:
            raise unknown("algorithm", name, sorted(names))
        kinds = sorted(left_out, key=lambda kind: builtin_name(kind) is not None)  # misspellings first
        others = ", ".join([*kinds[:8], *(["..."] if kinds[8:] else [])])
        if not taken:
            raise InputError(f"no run is for a function and a dimension of this spec; it has {others or 'none'}")
        if left_out:
            ignored.append(f"{left_out.total():,} runs that this spec has no case for ({others})")
        if ignored:
            self.notes.append(f"Left out of {entry.file}: {'; '.join(ignored[:20])}.")
