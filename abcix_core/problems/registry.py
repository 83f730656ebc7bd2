"""Names beyond the plain functions: shifted and rotated ones, BBOB, their instances, and whole suites."""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from abcix_core.errors import InputError, need, normalize, unknown
from abcix_core.limits import MAX_DIMENSION, MAX_INSTANCE, MAX_ROTATED_DIMENSION, whole_number
from abcix_core.problems.yao.table import FUNCTIONS, Entry, find_function

BBOB_FUNCTIONS = 24

_YAO = [f"f{number}" for number in range(1, 14)]
SUITES = {
    "yao": ("f1 to f13", _YAO),
    "yao-shifted": ("f1-shifted to f13-shifted: the minimum at a random place", [f"{f}-shifted" for f in _YAO]),
    "yao-rotated": ("f1-rotated to f13-rotated: shifted, and turned at random", [f"{f}-rotated" for f in _YAO]),
    "bbob": ("bbob-f1 to bbob-f24; needs the ioh extra", [f"bbob-f{n}" for n in range(1, BBOB_FUNCTIONS + 1)]),
}


def _with_instance(name: str, instance: int) -> str:
    return name if instance == 1 else f"{name}-i{instance}"


def split_instance(name: str) -> tuple[str, int | None]:
    found = re.fullmatch(r"(.+)-i([0-9]{1,9})", name)
    return (found[1], int(found[2])) if found else (name, None)


@dataclass(frozen=True)
class Disguised:
    entry: Entry
    form: str  # shifted or rotated
    instance: int

    @property
    def name(self) -> str:
        return _with_instance(f"{self.entry.name}-{self.form}", self.instance)

    @property
    def radius(self) -> float:
        return self.entry.radius

    def optimum(self, dimension: int) -> float:
        highest = MAX_ROTATED_DIMENSION if self.form == "rotated" else MAX_DIMENSION
        return self.entry.optimum(whole_number(f"the dimension of {self.name}", dimension, 1, highest))


@dataclass(frozen=True)
class Bbob:
    """A function of Hansen et al. (2009), computed by IOHexperimenter."""

    number: int
    instance: int
    radius = 5.0

    @property
    def name(self) -> str:
        return _with_instance(f"bbob-f{self.number}", self.instance)

    def create(self, dimension: int) -> Callable[..., Any]:
        ioh = need("ioh", "ioh", "BBOB")
        function: Callable[..., Any] = ioh.get_problem(self.number, self.instance, dimension, ioh.ProblemClass.BBOB)
        return function

    @functools.cached_property
    def _minimum(self) -> float:
        """The same in every dimension."""
        return float(self.create(2).optimum.y)  # type: ignore[attr-defined]

    def optimum(self, dimension: int) -> float:
        whole_number(f"the dimension of {self.name}", dimension, 2, MAX_ROTATED_DIMENSION)
        return self._minimum


Builtin: TypeAlias = Entry | Disguised | Bbob


def find_builtin(name: str, instance: int = 1) -> Builtin:
    """`instance` counts where the name states none, and the function has instances."""
    stem, stated = split_instance(normalize(name))
    instance = whole_number(f"the instance of {stem:.40}", instance if stated is None else stated, 1, MAX_INSTANCE)
    if bbob := re.fullmatch(r"bbob-?f?([0-9]{1,9})", stem):
        return Bbob(whole_number("a BBOB function's number", int(bbob[1]), 1, BBOB_FUNCTIONS), instance)
    base, _, form = stem.rpartition("-")
    if form in ("shifted", "rotated") and stem not in SUITES:
        return Disguised(find_function(base), form, instance)
    if stem in SUITES:
        raise InputError(f"{stem} is a whole suite; name one function, such as {SUITES[stem][1][0]}")
    try:
        return find_function(name)
    except InputError:
        members = [member for _, suite in SUITES.values() for member in suite]
        aliases = [entry.alias for entry in FUNCTIONS.values()]
        raise unknown("function", name, dict.fromkeys([*FUNCTIONS, *aliases, *SUITES, *members])) from None


def members(name: str) -> Sequence[str]:
    """The functions that a name in a spec stands for."""
    return SUITES[normalize(name)][1] if normalize(name) in SUITES else [name]
