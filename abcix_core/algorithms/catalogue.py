"""The named algorithms: each is a few settings of the one colony loop, or else a whole optimizer."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from abcix_core.errors import InputError, normalize, unknown
from abcix_core.limits import MAX_COLONY_COORDINATES, MAX_EVALUATIONS, MAX_LOCAL_DIMENSION
from abcix_core.settings import SCALED_LIMIT, Value, find_setting, in_effect, is_reference, plug, tidy_reference

DEFAULT_EVALUATIONS = 100_000
OPTIMIZER = "optimizer"  # the one key among the settings of a whole optimizer


@dataclass(frozen=True)
class Algorithm:
    name: str
    summary: str
    given: Mapping[str, Value] = field(default_factory=dict)
    reconstructs: str = ""
    """The paper that could not be had, where ours is rebuilt from a second-hand description."""
    optimizer: str = ""
    """The whole optimizer that runs in place of the colony. No setting matters to it."""

    @property
    def settings(self) -> dict[str, Value]:
        return {OPTIMIZER: self.optimizer} if self.optimizer else in_effect(self.given)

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
                hint = f"; it needs {needs}" if needs and not self.optimizer else ""
                raise InputError(f"{setting.name} has no effect on {self.name}" + hint)
        return varied

    def resolve(self, dimension: int) -> dict[str, Value]:
        """The settings of a run in this dimension."""
        settings = self.settings
        if self.optimizer:
            return settings
        size = int(settings["sources"]) * dimension
        # A one-coordinate colony is mostly padding.
        limit = MAX_COLONY_COORDINATES // (1 if settings["cooperation"] == "none" else 50)
        if size > limit:
            raise InputError(f"sources x dimension is {size:,}; the limit is {limit:,}")
        if settings["local_search"] != "none" and dimension > MAX_LOCAL_DIMENSION:
            raise InputError(f"a local search works up to D = {MAX_LOCAL_DIMENSION:,}; set local_search = 'none'")
        if settings.get("limit") == SCALED_LIMIT:
            settings["limit"] = size
        return settings


def budget_for(settings: Mapping[str, Value], dimension: int, evaluations: int | None) -> int:
    """The most evaluations that a run may use. With `cycles` alone, enough for that many cycles."""
    if evaluations is not None or not settings.get("cycles"):
        return evaluations or DEFAULT_EVALUATIONS
    sources = int(settings["sources"])
    whole, members = 2 * sources + 1, dimension * (3 * sources + 1) + 1
    each = {"none": whole, "split": members, "hybrid": whole + members + 2}[str(settings["cooperation"])]
    total = sources + int(settings["cycles"]) * each
    if settings["local_search"] != "none":  # their allowances at the lowest charge, and a last step of each
        shares = float(settings.get("descent_share", 0)) + float(settings.get("strategy_share", 0))
        total += math.ceil(4 * shares * total) + 2 * dimension + 1000
    return min(total, MAX_EVALUATIONS)


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("abc", "Artificial Bee Colony (Fig. 1)"),
        Algorithm("abc-siman", "ABC with annealed selection", {"selection": "annealing"}),
        Algorithm("abc-sad", "ABC with a self-adaptive perturbation rate", {"perturbation": "self-adaptive"}),
        Algorithm("abc-ix", "ABC with both (Fig. 3)", {"perturbation": "self-adaptive", "selection": "annealing"}),
        Algorithm("gabc", "Gbest-guided ABC (Zhu and Kwong 2010)", {"perturbation": "gbest-guided"}),
        Algorithm("cabc-s", "Cooperative ABC, split", {"cooperation": "split"}, "El-Abd 2010"),
        Algorithm("cabc-h", "Cooperative ABC, hybrid", {"cooperation": "hybrid"}, "El-Abd 2010"),
        Algorithm("dabc", "ABC with a diversity strategy", {"perturbation": "diversity-switched"}, "Lee and Cai 2011"),
        Algorithm("abc-sam", "ABC with self-adaptive mutation", {"perturbation": "two-scale"}, "Alam and Islam 2011"),
        Algorithm(
            "abc-ix-plus",
            "Our own variant, not the paper's: ABC-IX with a pull, adaptive cooling and local searches",
            {
                "perturbation": "guided",
                "selection": "annealing",
                "cooling": "spread",
                "energy": "objective",
                "local_search": "both",
                "sources": 15,
            },
        ),
    )
}


OPTIMIZERS = {
    name: Algorithm(name, summary, optimizer=name)
    for name, summary in (
        ("de", "SciPy's differential evolution"),
        ("cma-es", "CMA-ES with restarts; needs the cma extra"),
        ("random-search", "Uniform random points"),
    )
}


def find_algorithm(name: str | Callable[..., Any]) -> Algorithm:
    """A built-in algorithm, or a user's whole optimizer."""
    if callable(name) or is_reference(name):
        reference = plug(name) if callable(name) else tidy_reference(name)
        return Algorithm(str(reference), "", optimizer=reference)
    known = ALGORITHMS | OPTIMIZERS
    if normalize(str(name)) not in known:
        raise unknown("algorithm", str(name), known)
    return known[normalize(name)]
