"""The named algorithms: each is a few settings of the one colony loop."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from abcix_core.errors import InputError, normalize, unknown
from abcix_core.limits import MAX_COLONY_COORDINATES, MAX_EVALUATIONS
from abcix_core.settings import SCALED_LIMIT, Value, find_setting, in_effect

DEFAULT_EVALUATIONS = 100_000


@dataclass(frozen=True)
class Algorithm:
    name: str
    summary: str
    given: Mapping[str, Value] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Value]:
        return in_effect(self.given)

    def vary(self, changes: Mapping[str, object]) -> "Algorithm":
        """A copy with checked changes. Those that do not matter to it are harmless."""
        checked = {find_setting(name).name: find_setting(name).check(value) for name, value in changes.items()}
        return replace(self, given={**self.given, **checked})

    def configure(self, changes: Mapping[str, object]) -> "Algorithm":
        """Like `vary`, but a change that would have no effect is an error."""
        varied = self.vary(changes)
        for setting in map(find_setting, changes):
            if setting.name not in varied.settings:
                needs = " and ".join(f"{other} = {values[0]!r}" for other, values in setting.when.items())
                raise InputError(f"{setting.name} has no effect on {self.name}" + (needs and f"; it needs {needs}"))
        return varied

    def resolve(self, dimension: int) -> dict[str, Value]:
        """The settings of a run in this dimension."""
        settings = self.settings
        size = int(settings["sources"]) * dimension
        if size > MAX_COLONY_COORDINATES:
            raise InputError(f"sources x dimension is {size:,}; the limit is {MAX_COLONY_COORDINATES:,}")
        if settings.get("limit") == SCALED_LIMIT:
            settings["limit"] = size
        return settings


def budget_for(settings: Mapping[str, Value], evaluations: int | None) -> int:
    """The most evaluations that a run may use. With `cycles` alone, enough for that many cycles."""
    if evaluations is not None or not settings.get("cycles"):
        return evaluations or DEFAULT_EVALUATIONS
    sources = int(settings["sources"])
    return min(sources + int(settings["cycles"]) * (2 * sources + 1), MAX_EVALUATIONS)


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("abc", "Artificial Bee Colony (Fig. 1)"),
        Algorithm("abc-siman", "ABC with annealed selection", {"selection": "annealing"}),
        Algorithm("abc-sad", "ABC with a self-adaptive perturbation rate", {"perturbation": "self-adaptive"}),
        Algorithm("abc-ix", "ABC with both (Fig. 3)", {"perturbation": "self-adaptive", "selection": "annealing"}),
    )
}


def find_algorithm(name: str) -> Algorithm:
    try:
        return ALGORITHMS[normalize(name)]
    except KeyError:
        raise unknown("algorithm", name, ALGORITHMS) from None
