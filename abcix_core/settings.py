"""Every setting of a colony: its default, its valid values and when it matters.

Defaults are part of the store format. A run's identity lists the settings that differ from them, so a new
setting leaves old identities alone, and a changed default would not.
"""

import difflib
import math
import posixpath
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeAlias

from abcix_core.errors import InputError, normalize, unknown
from abcix_core.limits import MAX_EVALUATIONS, whole_number

Value: TypeAlias = int | float | str

SCALED_LIMIT = "sources*dimension"
USER = "FILE.py:NAME"  # among a setting's choices, it stands for any rule of the user's


def is_reference(value: object) -> bool:
    """Whether this names a user's function, as `my.py:name` and `package.module:name` do."""
    return isinstance(value, str) and ":" in value


class Plugged(str):
    """A reference together with the function that it names."""

    function: Callable[..., Any]


def plug(function: Callable[..., Any], reference: str = "") -> Plugged:
    plugged = Plugged(reference or f"{getattr(function, '__module__', '')}:{getattr(function, '__name__', 'function')}")
    plugged.function = function
    return plugged


def tidy_reference(reference: str) -> str:
    """One spelling for each reference: ` .\\lib\\my.py : f` is `lib/my.py:f`."""
    place, _, name = (part.strip() for part in reference.rpartition(":"))
    if not (place and name.isidentifier() and place.isprintable()):
        raise InputError(f"{reference!r:.80} must look like my.py:name or package.module:name")
    return posixpath.normpath(place.replace("\\", "/")) + f":{name}"


@dataclass(frozen=True)
class Setting:
    name: str
    default: Value
    meaning: str
    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = math.inf
    when: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """It matters only while each of these other settings matters and has one of these values."""

    def check(self, value: object) -> Value:
        if USER in self.choices and callable(value):
            return plug(value)
        if USER in self.choices and is_reference(value):
            return value if isinstance(value, Plugged) else tidy_reference(str(value))
        if self.choices:
            if not isinstance(value, str) or normalize(value) not in self.choices:
                raise unknown(self.name, str(value), self.choices)
            return normalize(value)
        if self.name == "limit" and isinstance(value, str):
            if value.replace(" ", "").lower() != SCALED_LIMIT:
                raise InputError(f"limit must be a whole number or {SCALED_LIMIT!r}, not {value!r:.40}")
            return SCALED_LIMIT
        if isinstance(self.default, int):
            return whole_number(self.name, value, int(self.low), int(min(self.high, MAX_EVALUATIONS)))
        high = min(self.high, 1e300)
        if isinstance(value, bool) or not isinstance(value, Real) or value < self.low or not value <= high:
            raise InputError(f"{self.name} must be a number from {self.low:g} to {high:g}, not {value!r:.40}")
        return float(value) + 0.0


def _choice(name: str, choices: str, meaning: str, **when: tuple[str, ...]) -> Setting:
    """The first choice is the default."""
    return Setting(name, choices.split()[0], meaning, tuple(choices.split()), when=when)


_ANNEALING = {"selection": ("annealing", USER)}
_EXPONENTIAL = {"cooling": ("exponential", USER)}
_ADAPTIVE = {"perturbation": ("self-adaptive",)}
_GUIDED = {"perturbation": ("guided",)}
_DESCENT = {"local_search": ("descent", "both")}
_STRATEGY = {"local_search": ("strategy", "both")}

SETTINGS = {
    setting.name: setting
    for setting in (
        _choice(
            "perturbation",
            f"one-coordinate self-adaptive gbest-guided diversity-switched two-scale guided {USER}",
            "how a bee makes a trial point",
        ),
        _choice("selection", f"greedy annealing {USER}", "whether a trial replaces its source"),
        _choice("cooling", f"exponential spread {USER}", "how the temperature falls", **_ANNEALING),
        _choice("onlookers", "roulette sweep rank", "which sources the onlookers visit"),
        _choice("scouts", "one none", "how many exhausted sources are abandoned in a cycle"),
        _choice("cooperation", "none split hybrid", "a colony for each coordinate; hybrid adds a whole one"),
        _choice("local_search", "none descent strategy both", "quasi-Newton descent, evolution strategy, or both"),
        Setting("sources", 25, "food sources; there are as many onlookers", low=2, high=1_000_000),
        Setting(
            "limit",
            100,
            f"counter above which a source is abandoned, or {SCALED_LIMIT}",
            when={"scouts": ("one",)},
        ),
        Setting("cycles", 0, "stop after this many cycles; 0 for no such bound", high=10**9),
        _choice("better", "objective fitness", "compare by objective value, or by Eq. 2 fitness"),
        _choice("counter", "improvement acceptance cycles", "what resets the counter; or count cycles, not trials"),
        _choice("energy", "fitness objective", "the unit of dE and of the temperature", **_ANNEALING),
        Setting("t0_factor", 50.0, "T0 over the first population's range of energy", when=_EXPONENTIAL),
        Setting("cooling_rate", 0.99, "factor on the temperature after each cycle", high=1, when=_EXPONENTIAL),
        Setting(
            "t",
            0.1,
            "chance that a trial draws a new rate (Eq. 5)",
            high=1,
            when={"perturbation": ("self-adaptive", "two-scale", "guided", USER)},
        ),
        _choice("first_q", "uniform minimum", "first rates: uniform in [1/D, 1], or 1/D", **_ADAPTIVE),
        _choice("empty_move", "one-coordinate unchanged", "what happens when no coordinate is drawn", **_ADAPTIVE),
        _choice("partner", "per-coordinate per-move", "how often partner k is drawn", **_ADAPTIVE),
        Setting("spread_factor", 0.01, "T over the gap between the median and the best", when={"cooling": ("spread",)}),
        Setting("pull", 1.0, "largest pull toward one of the best fifth", when=_GUIDED),
        Setting("redraw", 0.1, "chance that a trial draws one coordinate anew", high=1, when=_GUIDED),
        _choice("rates", "log-uniform uniform", "how new rates are drawn", **_GUIDED),
        Setting("descent_share", 0.5, "the descent's evaluations over the colony's", high=100, when=_DESCENT),
        Setting("strategy_share", 1.0, "the strategy's evaluations over the colony's", high=100, when=_STRATEGY),
        Setting("psi_max", 1.5, "largest pull toward the best point", when={"perturbation": ("gbest-guided",)}),
        Setting(
            "diversity_threshold",
            0.01,
            "diversity above which bees step from the best point",
            high=1,
            when={"perturbation": ("diversity-switched",)},
        ),
    )
}


_COUNTERPARTS = {
    "maxiter max_iter iterations n_iter max_iterations generations gen epochs epoch max_cycles mcn": "use cycles",
    "maxfev maxfun max_evals maxeval max_evaluations max_fes nfev budget evals": "use evaluations",
    "popsize pop_size population population_size n_pop np colony_size sn bees swarm_size": "use sources",
    "rng random_state random_seed": "use seed",
    "method optimizer": "use algorithm",
    "temperature t0 initial_temp": "use t0_factor",
    "tol atol rtol ftol xtol tolerance": "there is no tolerance; a run ends on evaluations or cycles",
    "time_limit timeout max_time maxtime": "only a spec has a time_limit; minimize ends on evaluations or cycles",
}
"""The names that other libraries use."""


def find_setting(name: str) -> Setting:
    key = normalize(name).replace("-", "_")
    if key in SETTINGS:
        return SETTINGS[key]
    for names, advice in _COUNTERPARTS.items():
        if key in names.split():
            raise InputError(f"unknown setting {name!r}; {advice}")
    if not difflib.get_close_matches(key[:80], [*SETTINGS, "evaluations"], n=1, cutoff=0.8):
        raise InputError(f"unknown setting {name[:80]!r}; abcix list shows the settings")
    raise unknown("setting", key, [*SETTINGS, "evaluations"])


def _kind(value: Value | None) -> Any:
    return USER if is_reference(value) else value


def code(name: str, choice: str) -> int:
    """The number by which compiled code knows a choice."""
    return SETTINGS[name].choices.index(_kind(choice))


def in_effect(values: Mapping[str, Value]) -> dict[str, Value]:
    """All settings that matter, given those that are set."""
    effective: dict[str, Value] = {}
    for name, setting in SETTINGS.items():
        if not setting.when or all(_kind(effective.get(other)) in needed for other, needed in setting.when.items()):
            effective[name] = values.get(name, setting.default)
    return effective
