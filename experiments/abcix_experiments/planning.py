"""From a spec to its study and jobs, with every name and number checked before anything runs."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from abcix_core.algorithms import DEFAULT_EVALUATIONS, Algorithm, budget_for, find_algorithm
from abcix_core.catalogue import find_function
from abcix_core.errors import InputError
from abcix_core.settings import Value, find_setting
from abcix_experiments.identity import cell_id, search_identity
from abcix_experiments.job import Job
from abcix_experiments.plan import Case, Config, Study, find_label
from abcix_experiments.printed import bundled_data, resolve_printed
from abcix_experiments.spec import MAX_RUNS, AlgorithmEntry, Spec, find_spec, read_spec, under

MAX_CONFIGS = 20_000
MAX_CELLS = 300_000
MAX_LABEL = 200


@dataclass(frozen=True)
class Planned:
    study: Study
    jobs: dict[str, Job]  # by cell id
    files: list[Path]  # the spec, and the user's files that it needs


def plan(spec: str | Path, overrides: Mapping[str, object] | None = None) -> Planned:
    """`spec` is a file or a bundled name. `overrides` replace keys of it."""
    path = find_spec(spec)
    read = read_spec(path, overrides)
    with under(path):
        return _plan(read, path)


def _plan(spec: Spec, path: Path) -> Planned:
    with under("functions"):
        functions = list(dict.fromkeys(map(find_function, spec.functions)))
    dimensions = list(dict.fromkeys(spec.dimensions))
    _check_size(spec, len(functions) * len(dimensions))
    factors = _factors(spec)
    algorithms = _configs(spec, factors)
    cases = [
        Case(function=entry.name, dimension=dimension, optimum=entry.minimum_per_axis * dimension)
        for dimension in dimensions
        for entry in functions
    ]
    jobs: dict[str, Job] = {}
    cell_ids = []
    for config, algorithm in algorithms:
        with under(f"algorithms: {config.label}"):
            row = list(_jobs(spec, config, algorithm, cases))
        cell_ids.append([job.cell for job in row])
        for job in row:
            jobs.setdefault(job.cell, job)
    study = Study(
        name=path.stem,
        runs=spec.runs,
        evaluations=spec.evaluations
        or (None if any(c.settings.get("cycles") for c, _ in algorithms) else DEFAULT_EVALUATIONS),
        seed=spec.seed,
        diagnostics=spec.diagnostics,
        baseline=spec.baseline and find_label(spec.baseline, [config.label for config, _ in algorithms]),
        zero=spec.zero,
        target=spec.target,
        configs=[config for config, _ in algorithms],
        cases=cases,
        factors=factors,
        cell_ids=cell_ids,
    )
    files = [path]
    if spec.printed and spec.printed.file and spec.printed.file not in bundled_data():
        files.append(path.parent / spec.printed.file)
    if spec.printed:
        with under("printed"):
            study.printed = resolve_printed(spec.printed, study, path.parent)
    return Planned(study, jobs, files)


def _jobs(spec: Spec, config: Config, algorithm: Algorithm, cases: Iterable[Case]) -> Iterator[Job]:
    for dimension, group in itertools.groupby(cases, lambda case: case.dimension):
        settings = algorithm.resolve(dimension)
        budget = budget_for(settings, dimension, spec.evaluations)
        search = search_identity(settings, budget, spec.diagnostics)
        for case in group:
            cell = cell_id(search, case.function, dimension, spec.seed)
            yield Job(
                cell,
                config.label,
                config.algorithm,
                settings,
                budget,
                case.function,
                dimension,
                spec.seed,
                spec.diagnostics,
            )


def _check_size(spec: Spec, cases: int) -> None:
    configs = len(spec.algorithms) * math.prod(map(len, spec.sweep.values()))
    for count, limit, what in (
        (configs * cases * spec.runs, MAX_RUNS, "runs"),
        (configs, MAX_CONFIGS, "configurations (algorithms x sweep)"),
        (configs * cases, MAX_CELLS, "cells (configurations x functions x dimensions)"),
    ):
        if count > limit:
            asked = f"{count:,}" if count < 10**30 else "over 10^30"
            raise InputError(f"the spec asks for {asked} {what}; the limit is {limit:,}")


def _factors(spec: Spec) -> dict[str, list[Value]]:
    factors: dict[str, list[Value]] = {}
    for key, levels in spec.sweep.items():
        with under(f"sweep.{key}"):
            setting = find_setting(key)
            if setting.name in factors:
                raise InputError(f"{setting.name} is swept twice")
            factors[setting.name] = list(dict.fromkeys(map(setting.check, levels)))
    return factors


def _configs(spec: Spec, factors: dict[str, list[Value]]) -> list[tuple[Config, Algorithm]]:
    common: dict[str, Value] = {"cycles": spec.cycles} if spec.cycles else {}
    for key, value in spec.settings.items():
        with under(f"settings.{key}"):
            common[find_setting(key).name] = find_setting(key).check(value)
    configs: dict[str, tuple[Config, Algorithm]] = {}
    for number, entry in enumerate(spec.algorithms, 1):
        with under(f"algorithms[{number}]"):
            for config, algorithm in _expand(entry, common, factors):
                if config.label in configs:
                    raise InputError(f"two algorithms have the label {config.label!r}; give one another label")
                configs[config.label] = config, algorithm
    for name in factors:
        if not any(name in config.settings for config, _ in configs.values()):
            raise InputError(f"sweep.{name}: it has no effect on any of the algorithms")
    return list(configs.values())


def _describe(settings: Mapping[str, Value]) -> str:
    return "".join(f" {name}={value}".removesuffix(".0") for name, value in settings.items())


def _expand(
    entry: AlgorithmEntry, common: dict[str, Value], factors: dict[str, list[Value]]
) -> Iterable[tuple[Config, Algorithm]]:
    """The entry at each point of the sweep. Points that give the same settings share one config."""
    named = find_algorithm(entry.name)
    own = dict(Algorithm("", "").vary(entry.model_extra or {}).given)
    # [settings] fills in what an algorithm leaves open. It never turns abc-ix into abc.
    base = named.vary({**common, **named.given, **own})
    label = (entry.label or "").strip() or named.name + _describe(own)
    if len(label) > MAX_LABEL or not label.isprintable():
        raise InputError(f"label must be one line of at most {MAX_LABEL} characters")
    for name in own.keys() & factors.keys():
        raise InputError(f"{name} is set here and also swept")
    expanded: dict[str, tuple[Config, Algorithm]] = {}
    for point in itertools.product(*factors.values()):
        levels = dict(zip(factors, point, strict=True))
        algorithm = base.vary(levels)
        settings = algorithm.settings
        full = label + _describe({name: value for name, value in levels.items() if name in settings})
        config = Config(label=full, algorithm=named.name, settings=settings, entry=label, levels=[])
        expanded.setdefault(full, (config, algorithm))[0].levels.append(levels)
    for name in own:
        if not any(name in config.settings for config, _ in expanded.values()):
            base.configure({name: own[name]})  # raises, and says what the setting needs
    return expanded.values()
