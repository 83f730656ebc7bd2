"""A spec's algorithms, with its settings filled in, at each point of its sweep."""

import itertools
from collections.abc import Iterable, Mapping

from abcix_core.algorithms.catalogue import Algorithm, find_algorithm
from abcix_core.errors import InputError, under
from abcix_core.settings import Value, find_setting
from abcix_experiments.spec.schema import AlgorithmEntry, Spec
from abcix_experiments.spec.study import Config

MAX_LABEL = 200


def sweep_factors(spec: Spec) -> dict[str, list[Value]]:
    factors: dict[str, list[Value]] = {}
    for key, levels in spec.sweep.items():
        with under(f"sweep.{key}"):
            setting = find_setting(key)
            if setting.name in factors:
                raise InputError(f"{setting.name} is swept twice")
            factors[setting.name] = list(dict.fromkeys(map(setting.check, levels)))
    return factors


def shared_settings(spec: Spec) -> dict[str, Value]:
    common: dict[str, Value] = {"cycles": spec.cycles} if spec.cycles else {}
    for key, value in spec.settings.items():
        with under(f"settings.{key}"):
            common[find_setting(key).name] = find_setting(key).check(value)
    return common


def configurations(spec: Spec, factors: dict[str, list[Value]]) -> list[tuple[Config, Algorithm]]:
    common = shared_settings(spec)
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
