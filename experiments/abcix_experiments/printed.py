"""Matching a paper's printed means and claims to the cells of a study."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path

from abcix_core.errors import InputError, normalize, unknown
from abcix_core.settings import SETTINGS
from abcix_core.suites import find_builtin
from abcix_experiments.plan import Claim, Printed, PrintedMean, Study, find_label
from abcix_experiments.printed_csv import Entry, read_printed
from abcix_experiments.spec import ClaimEntry, PrintedEntry, under

BUNDLED = Path(__file__).parent / "data"
ASSUMABLE = ("functions", "dimensions", "runs", "evaluations", *SETTINGS)


def bundled_data() -> dict[str, Path]:
    return {path.stem: path for path in BUNDLED.glob("*.csv")}


def _canonical(function: str) -> str:
    with contextlib.suppress(InputError):
        return find_builtin(function).name
    return function.strip()


def _find(function: str, study: Study) -> str:
    functions = list(dict.fromkeys(case.function for case in study.cases))
    if _canonical(function) not in functions:
        raise unknown("function of this spec", function, functions)
    return _canonical(function)


def _match(
    entries: Sequence[Entry], study: Study, forms: dict[str, str], measure: str
) -> tuple[list[PrintedMean], list[int]]:
    """The means that the study has cells for, and the lines of the others."""
    labels = {normalize(config.entry): config.entry for config in study.configs}
    means: dict[tuple[object, ...], PrintedMean] = {}
    unmatched = []
    for entry in entries:
        function, label = _canonical(entry.function), labels.get(normalize(entry.algorithm))
        form = forms.get(function, function)
        cases = [c for c in study.cases if c.function == form and entry.dimension in (None, c.dimension)]
        if label is None or not cases:
            unmatched.append(entry.line)
            continue
        for case in cases:
            mean = entry.mean
            if case.optimum is not None and measure == "value":
                mean = max(mean - case.optimum, 0.0)  # a printed value is rounded, perhaps to below the minimum
            elif case.optimum is not None and mean < 0:
                raise InputError(
                    f'line {entry.line}: an error cannot be {mean:g}; for function values set measure = "value"'
                )
            found = PrintedMean(
                table=entry.table,
                function=function,
                form=form,
                dimension=case.dimension,
                algorithm=entry.algorithm,
                entry=label,
                mean=mean,
            )
            if means.setdefault((case, label), found).mean != mean:
                raise InputError(
                    f"line {entry.line}: a second, different mean of {entry.algorithm} on {function}; "
                    "if the file holds several tables, name one with table = ..."
                )
    return list(means.values()), list(dict.fromkeys(unmatched))


def _claim(entry: ClaimEntry, study: Study, forms: dict[str, str]) -> Claim:
    labels = [config.label for config in study.configs]
    judged = [case.function for case in study.cases if case.function not in forms]
    functions = list(dict.fromkeys([_find(function, study) for function in entry.functions] or judged))
    if (entry.on or 0) > len(functions):
        raise InputError(f"on is {entry.on}, but there are only {len(functions)} functions")
    return Claim(
        algorithm=find_label(entry.algorithm, labels, "algorithm"),
        against=[find_label(rival, labels, "algorithm") for rival in entry.against],
        kind=entry.kind,
        on=entry.on or len(functions),
        functions=functions,
    )


def resolve_printed(entry: PrintedEntry, study: Study, folder: Path, say: Callable[[str], None]) -> Printed:
    """`file` is relative to the spec's `folder`, or the name of bundled data."""
    for name in entry.assumed:
        if name not in ASSUMABLE:
            raise unknown("assumed key", name, ASSUMABLE)
    forms = {_canonical(printed): _find(form, study) for printed, form in entry.forms.items()}
    notes = [entry.note] if entry.note else []
    means: list[PrintedMean] = []
    if entry.file is not None:
        entries = read_printed(bundled_data().get(entry.file) or folder / entry.file)
        with under(entry.file):
            chosen = [each for each in entries if entry.table is None or each.table == str(entry.table)]
            means, unmatched = _match(chosen, study, forms, entry.measure)
            if not means:
                raise InputError(
                    "no mean is for an algorithm and a function of this spec" + " and table" * (entry.table is not None)
                )
        if unmatched:
            lines = ", ".join(map(str, unmatched[:30])) + " and more" * (len(unmatched) > 30)
            notes.append(f"Means in {entry.file} for which this spec has no cell are left out: lines {lines}.")
            if entry.file not in bundled_data():
                say(notes[-1])
    with under("claims"):
        claims = [_claim(claim, study, forms) for claim in entry.claims]
    return Printed(title=entry.title, means=means, claims=claims, assumed=entry.assumed, notes=notes)
